package bibliography

import "example.org/ltp/internal/finding"

// The findings about the catalogue and the descriptions of sites.
const (
	// CodeFileUnreadable: a file given to catalogue sync is damaged, is in an encoding that cannot be told, or holds no MARC record. Export the records as MARCXML, ISO 2709 or Aleph sequential in UTF-8, and run the command again.
	CodeFileUnreadable finding.Code = "catalogue-file-unreadable"
	// CodeRecordSkipped: the catalogue sent a record without MARC, or a file holds an older state of a record than the local copy. The local copy keeps what it had; tell the library if the record is needed.
	CodeRecordSkipped finding.Code = "catalogue-record-skipped"
	// CodeAnswerOdd: an answer of the catalogue broke the rules of XML or reported an error beside its records. The records were kept; tell the library.
	CodeAnswerOdd finding.Code = "catalogue-answer-odd"
	// CodeNoRecords: the catalogue's full list of a set is empty. Check the name of the set.
	CodeNoRecords finding.Code = "catalogue-no-records"
	// CodeCopyDamaged: a file in the local copy of the catalogue cannot be read. Delete the folder catalogue/sources and run catalogue sync, which fetches every record again.
	CodeCopyDamaged finding.Code = "catalogue-copy-damaged"
	// CodeRecordMissing: the curators' file gives a captured site a system number that names no record, or several, in the local copy of the catalogue. Run catalogue sync, or correct the number.
	CodeRecordMissing finding.Code = "catalogue-record-missing"
	// CodeDescriptionUnreadable: a file in dmdsec is not a MODS record. It is stored as it is; correct it if the site should be described.
	CodeDescriptionUnreadable finding.Code = "dmdsec-unreadable"
)
