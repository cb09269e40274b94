package curators

import "example.org/ltp/internal/finding"

// The findings about the curators' file.
const (
	// CodeUnreadable: the curators' file, or a row of it, cannot be read without guessing. Correct the line that the message names and run the command again.
	CodeUnreadable finding.Code = "curators-unreadable"
	// CodeBadValue: a URL, system number or ISSN in the curators' file has no usable form and was left out. Correct it in the file.
	CodeBadValue finding.Code = "curators-bad-value"
	// CodeEmpty: the curators' file lists no site. Check that it is the right file.
	CodeEmpty finding.Code = "curators-empty"
	// CodeColumnIgnored: the curators' file has columns or sheets that are not read. It is a warning, except for columns of contacts. Rename a column if it holds a title, system number, ISSN, subject, licence, contract or note.
	CodeColumnIgnored finding.Code = "curators-column-ignored"
	// CodeContactRemoved: an e-mail address or telephone number was taken out of a text in the curators' file, because contacts are not stored. Nothing needs doing.
	CodeContactRemoved finding.Code = "curators-contact-removed"
)
