package wacz

import "example.org/ltp/internal/finding"

const (
	// CodeUnreadable means: a WACZ is cut or no ZIP, or a file in it is damaged, encrypted or compressed in an unknown way. Copy it again and retry, or accept it as it is.
	CodeUnreadable finding.Code = "wacz-unreadable"
	// CodeDigest means: a file in a WACZ is missing, or has another digest, size or CRC than the WACZ gives for it. Copy it again and retry, or accept it as it is.
	CodeDigest finding.Code = "wacz-digest"
	// CodeUnsafe means: a WACZ expands past the limit, has too many or overlapping files, or has a path that leads out of it. Ask the depositor for another, or accept it unread.
	CodeUnsafe finding.Code = "wacz-unsafe"
	// CodeNoWARC means: a WACZ holds no WARC record. Check that the crawl worked; skip it, or accept it as it is.
	CodeNoWARC finding.Code = "wacz-no-warc"
	// CodeUnchecked means: datapackage.json is absent or too large, or gives no usable digest for a file of the WACZ. The ZIP's CRC was checked; nothing needs doing.
	CodeUnchecked finding.Code = "wacz-digest-absent"
	// CodeNotRead means: a file in a WACZ is an empty WARC, is in archive/ and is no WARC, or has a title or a page that cannot be read. It is stored; nothing needs doing.
	CodeNotRead finding.Code = "wacz-part-not-read"
	// CodeSigned means: a WACZ has a signature, which ltp does not verify. Verify it with the tool that made it if you rely on it.
	CodeSigned finding.Code = "wacz-signature-not-verified"
	// CodeCompressed means: the ZIP has compressed a WARC, so no offset leads to its records. Ingest stores a readable copy; nothing needs doing.
	CodeCompressed finding.Code = "wacz-warc-compressed"
)

// SplitFixity parts the findings about a WACZ's own digests and signature from the others.
func SplitFixity(findings []finding.Finding) (fixity, others []finding.Finding) {
	for _, f := range findings {
		if f.Code == CodeDigest || f.Code == CodeUnchecked || f.Code == CodeSigned {
			fixity = append(fixity, f)
		} else {
			others = append(others, f)
		}
	}
	return fixity, others
}
