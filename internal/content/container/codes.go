package container

import "example.org/ltp/internal/finding"

// The findings on containers.
const (
	// CodeEmptyFile: the container has no bytes, or none after decompression. Fetch it again from the crawler, or remove it from the harvest.
	CodeEmptyFile finding.Code = "container-empty"
	// CodeNotContainer: the file holds no ARC or WARC record, whatever its name says. If the message names a compression, unpack the file. Otherwise check what it is, and fetch it again or move it out of the harvest.
	CodeNotContainer finding.Code = "container-not-recognised"
	// CodeCut: the file ends inside a record, gzip member or zstd frame; the records before it are usable. Look for a complete copy. In a .open file this is only a warning.
	CodeCut finding.Code = "container-cut-off"
	// CodeGzipDamaged: a gzip member cannot be decoded or fails its CRC check; the message gives the bytes affected. Look for a sound copy.
	CodeGzipDamaged finding.Code = "gzip-damaged"
	// CodeZstdDamaged: a zstd frame cannot be decoded, fails its checksum or lacks its dictionary; the message gives the bytes affected. Look for an undamaged copy.
	CodeZstdDamaged finding.Code = "zstd-damaged"
	// CodeIncompleteHuffman: a gzip member has a Huffman code with unused codes. Its content is intact, but gzip, zlib and most replay tools refuse it. Tell whoever runs the crawler.
	CodeIncompleteHuffman finding.Code = "gzip-huffman-incomplete"
	// CodeJunk: bytes between or after records belong to no record; the message gives their number. Look for a sound copy, since a record may be lost in them.
	CodeJunk finding.Code = "container-junk"
	// CodeWrongLength: a record's length is missing, negative or does not lead to the next record. Reading resumed at the next record header. Look for a sound copy, or accept the damage if the crawler wrote it so.
	CodeWrongLength finding.Code = "record-length-wrong"
	// CodeFieldsSwapped: an ARC record line has its date where the IP address belongs. Both were recovered, but other tools will misread the record. Check it, then accept the damage.
	CodeFieldsSwapped finding.Code = "arc-fields-swapped"
	// CodeNoFiledesc: the ARC does not begin with a filedesc record, so its beginning is probably lost. Look for a complete copy.
	CodeNoFiledesc finding.Code = "arc-filedesc-missing"
	// CodeBlockDigest: a record's block does not match its WARC-Block-Digest. Look for a sound copy. On a revisit, where crawlers copy the digest of the original, this is only a warning.
	CodeBlockDigest finding.Code = "block-digest-mismatch"
	// CodePayloadDigest: a record's payload does not match its WARC-Payload-Digest. Look for an undamaged copy. It is only a warning, and nothing needs doing, if the block digest matches, if the writer made the digest in another way, or if the record is marked WARC-Truncated.
	CodePayloadDigest finding.Code = "payload-digest-mismatch"
	// CodeBlockDigestOfPayload: a block digest covers only the payload, as some writers make it. The payload is intact, but no digest covers the HTTP header. Nothing needs doing.
	CodeBlockDigestOfPayload finding.Code = "block-digest-of-payload"
	// CodePayloadDigestOfBlock: a payload digest covers the whole block, HTTP header included, as some writers make it. The content is intact; nothing needs doing.
	CodePayloadDigestOfBlock finding.Code = "payload-digest-of-block"
	// CodePayloadDigestDechunked: a payload digest matches the body with HTTP chunking removed, not the stored bytes. Both readings are in use; nothing needs doing.
	CodePayloadDigestDechunked finding.Code = "payload-digest-dechunked"
	// CodeDigestUnknown: a digest uses an algorithm other than MD5, SHA-1 or SHA-2 and was not checked. Nothing needs doing.
	CodeDigestUnknown finding.Code = "digest-algorithm-unknown"
	// CodeSegmentMissing: parts of a segmented record are not in this container, so its payload digest was not checked. Make sure that the harvest includes the neighbouring containers.
	CodeSegmentMissing finding.Code = "segment-missing"
	// CodeSegmentLength: the segments of a record do not add up to its WARC-Segment-Total-Length. If bytes are missing, look for a complete copy. Otherwise this is only a warning.
	CodeSegmentLength finding.Code = "segment-length-wrong"
	// CodeBodyCut: an HTTP body is shorter than its Content-Length or has no last chunk, and the record is not marked as truncated. The container is intact, but the crawler did not get the whole file. Capture it again if it matters.
	CodeBodyCut finding.Code = "http-body-cut-short"
	// CodeDuplicateID: two records of a container have the same WARC-Record-ID, so a reference to it is ambiguous. Both were read; tell whoever runs the crawler.
	CodeDuplicateID finding.Code = "record-id-repeated"
	// CodeInfoEncoding: the container's description of itself is not UTF-8, and its encoding could not be told. The bytes are shown with percent escapes, and are stored unchanged.
	CodeInfoEncoding finding.Code = "container-info-encoding"
	// CodeSeparator: the line ends between two records are missing or more than the format asks for. Nothing is lost; nothing needs doing.
	CodeSeparator finding.Code = "record-separator"
	// CodeNoOffsets: several records share a gzip member or zstd frame, so an index cannot point to them. To replay the file, make a copy with one member for each record.
	CodeNoOffsets finding.Code = "gzip-not-per-record"
	// CodeEmptyMember: the file has gzip members or zstd frames without content, which belong to no record. Nothing needs doing.
	CodeEmptyMember finding.Code = "gzip-member-empty"
	// CodeDate: a record's date is not in the standard form. It was padded or cut to 14 digits if possible, and is otherwise left unknown. Nothing needs doing.
	CodeDate finding.Code = "record-date-odd"
	// CodeIP: an ARC record's IP address is no address and is ignored. Nothing needs doing.
	CodeIP finding.Code = "arc-ip-odd"
	// CodeURL: an ARC record's URL has spaces, control or non-ASCII bytes, or an invalid host. It is kept as it is, but replay tools may not find it.
	CodeURL finding.Code = "arc-url-odd"
	// CodeContentType: an ARC record's content type is empty or has spaces. The record was read correctly; nothing needs doing.
	CodeContentType finding.Code = "arc-content-type-odd"
	// CodeLegend: the ARC's filedesc has no version line, or names other fields than its record lines have. The lines were read by their shape; nothing needs doing.
	CodeLegend finding.Code = "arc-legend-mismatch"
	// CodeHeader: a WARC header lacks a mandatory field, repeats one, has an ID that is no URI, has a line that is no field, or names an unknown version. The record was read; tell whoever runs the crawler.
	CodeHeader finding.Code = "warc-header-odd"
	// CodeHTTP: a captured HTTP response has no status line, a malformed one or stray lines before it, or a header over 1 MiB. It is kept as the server sent it; nothing needs doing.
	CodeHTTP finding.Code = "http-header-odd"
)
