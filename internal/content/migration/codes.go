package migration

import "example.org/ltp/internal/finding"

// The findings on a migration.
const (
	// CodeDateSupplied: an ARC record has no usable date, which a WARC record needs. It got the filedesc's or, if that has none, the date of the migration; ARC-Record-Line keeps what was written. Nothing needs doing.
	CodeDateSupplied finding.Code = "migration-date-supplied"
	// CodeDamagedRecord: a damaged ARC record was migrated as far as it could be read. Keep the ARC as the preservation copy, and look for a sound one.
	CodeDamagedRecord finding.Code = "migration-record-damaged"
	// CodeLineTooLong: an ARC record line is too long to fit a WARC header once escaped. The WARC has its first 256 KiB; the ARC has all of it. Nothing needs doing.
	CodeLineTooLong finding.Code = "migration-line-too-long"
	// CodeURIRejected: gowarc, which reads the migration back, does not accept a record's URL. The URL is the ARC's and the record is intact, but replay tools may not find it.
	CodeURIRejected finding.Code = "migration-uri-rejected"
)
