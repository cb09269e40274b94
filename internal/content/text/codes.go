package text

import "example.org/ltp/internal/finding"

// The findings of text extraction. Each counts the documents of one container.
const (
	// CodeExtracted: the text of this many documents is in the package's TXT folder. Nothing needs doing.
	CodeExtracted finding.Code = "text-extracted"
	// CodeDoubtful: the text of these documents is in the package's TXT folder, but some of it may be wrong or missing.
	// The encoding of a page is not clear, or the fonts of a PDF do not say which characters they draw. The documents are
	// stored like all others. Open them with another program if you need their exact text.
	CodeDoubtful finding.Code = "text-doubtful"
	// CodeEmpty: documents were read but have no text, such as scanned pages and drawings. Nothing needs doing.
	CodeEmpty finding.Code = "text-empty"
	// CodeFailed: documents are left out of the extracted text because they are damaged, encrypted or past a
	// limit of size or memory. They are stored like all others. Open them with another program if you need their text.
	CodeFailed finding.Code = "text-failed"
	// CodeTimedOut: documents are left out of the extracted text because reading them took too long. They are
	// stored like all others. If there are many, check whether the machine was overloaded.
	CodeTimedOut finding.Code = "text-timed-out"
)
