package container

import (
	"bytes"
	"strconv"
)

// OwnHead cuts the decompressed beginning of a container to the part that is the container's own:
// an ARC's filedesc, or the header of a WARC's first record. What follows is captured content,
// whose format would be taken for the container's. Anything else is returned whole.
func OwnHead(head []byte) []byte {
	const warcHeaderEnd = "\r\n\r\n"
	if end := bytes.Index(head, []byte(warcHeaderEnd)); end >= 0 && bytes.HasPrefix(head, []byte("WARC/")) {
		return head[:end+len(warcHeaderEnd)]
	}
	line, block, _ := bytes.Cut(head, []byte("\n"))
	length, err := strconv.Atoi(string(bytes.TrimSpace(line[bytes.LastIndexByte(line, ' ')+1:])))
	// A declared length may stop short of the legend's line end and the blank line.
	const slack = 3
	if err != nil || !bytes.HasPrefix(line, []byte("filedesc:")) || length < 0 || length > len(block)-slack {
		return head
	}
	return head[:len(line)+1+length+slack]
}
