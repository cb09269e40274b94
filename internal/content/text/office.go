package text

import (
	"archive/zip"
	"bufio"
	"context"
	"io"
	"regexp"
	"slices"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// The parts that hold text, the main one first.
var officeParts = map[kind][]*regexp.Regexp{
	kindDOCX: {regexp.MustCompile(`(?i)^/?word[/\\]document\d*\.xml$`), regexp.MustCompile(`(?i)^/?word[/\\](footnotes|endnotes|header\d*|footer\d*)\.xml$`)},
	kindODT:  {regexp.MustCompile(`^content\.xml$`), regexp.MustCompile(`^styles\.xml$`)},
}

const maxZIPEntries = 100_000

// readOffice writes the text of a DOCX or ODT file to p.out.
func (p *parser) readOffice(kind kind, file *io.SectionReader) error {
	archive, err := zip.NewReader(file, file.Size())
	if err != nil {
		return err
	}
	if len(archive.File) > maxZIPEntries {
		return unreadable("it has more than the limit of 100,000 ZIP entries")
	}
	parts := officeParts[kind]
	if !slices.ContainsFunc(archive.File, func(entry *zip.File) bool { return parts[0].MatchString(entry.Name) }) {
		return unreadable("the ZIP file holds no document")
	}
	room := uint64(expansionLimit(file.Size()))
	for _, part := range parts {
		for _, entry := range archive.File {
			if !part.MatchString(entry.Name) {
				continue
			}
			if entry.UncompressedSize64 > room { // archive/zip holds an entry to its declared size
				return errExpansion
			}
			room -= entry.UncompressedSize64
			if err := p.readPart(kind, entry); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *parser) readPart(kind kind, entry *zip.File) error {
	stored, err := entry.Open()
	if err != nil {
		return err
	}
	defer stored.Close()
	part := bufio.NewReader(transform.NewReader(stored, unicode.BOMOverride(transform.Nop)))
	if head, _ := part.Peek(headSize); looksBinary(head) {
		return unreadable("it is encrypted")
	}
	p.out.separate(lineGap)
	return p.parse(context.Background(), kind, part)
}
