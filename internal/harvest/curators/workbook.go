package curators

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"

	"example.org/ltp/internal/finding"
)

// The library holds the unpacked workbook in memory, and all but the sheets as trees.
const (
	maxUnpacked     = 64 << 20
	maxTreeElements = 1_000_000
	// A row is a tree of cells too, and each cell can repeat one long shared text.
	maxRowElements = 100_000
	maxSheetsText  = 32 << 20
)

var errWorkbookTooLarge = errors.New("it is too large")

// readWorkbook reads every visible sheet of an .xlsx file. A cell has the value that Excel shows.
func (l *list) readWorkbook(data []byte) {
	err := checkParts(data)
	if err == nil {
		err = l.readSheets(data)
	}
	if err != nil {
		l.report(finding.Errorf(CodeUnreadable, "the workbook cannot be read: %.200v; save the sheet with the sites again, as .xlsx or CSV", err))
	}
}

// checkParts applies the limits. It also finds damage, which the library would take for the end of a sheet.
func checkParts(data []byte) error {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return errors.New("it is cut short or damaged")
	}
	if !slices.ContainsFunc(archive.File, func(f *zip.File) bool { return strings.HasSuffix(f.Name, "workbook.xml") }) {
		return errors.New("it is another kind of ZIP file, such as .ods or .xlsb")
	}
	var size uint64
	for _, part := range archive.File {
		size += min(part.UncompressedSize64, maxUnpacked+1)
	}
	if size > maxUnpacked {
		return errors.New("it unpacks to more than 64 MiB")
	}
	var count elementCount
	for _, part := range archive.File {
		if extension := strings.ToLower(path.Ext(part.Name)); extension != ".xml" && extension != ".rels" {
			continue
		}
		err := count.addPart(part)
		if errors.Is(err, errWorkbookTooLarge) {
			return err
		}
		if err != nil { // the parser's message could quote a contact
			return fmt.Errorf("its part %.60q is damaged", part.Name)
		}
	}
	return nil
}

// elementCount counts the elements that would be in memory at once.
type elementCount struct{ inTrees, inRow int }

func (c *elementCount) addPart(part *zip.File) error {
	content, err := part.Open()
	if err != nil {
		return err
	}
	defer content.Close()
	if strings.HasPrefix(part.Name, "customXml/") { // never parsed, and often UTF-16
		return nil
	}
	isSheet := strings.HasPrefix(part.Name, "xl/worksheets/sheet")
	decoder := xml.NewDecoder(content)
	depth := 0
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		switch token.(type) {
		case xml.StartElement:
			depth++
			c.add(isSheet, depth)
		case xml.EndElement:
			depth--
		}
		if depth > maxDepth || c.inTrees > maxTreeElements || c.inRow > maxRowElements {
			return errWorkbookTooLarge
		}
	}
}

func (c *elementCount) add(isSheet bool, depth int) {
	const rowDepth = 3
	switch {
	case !isSheet:
		c.inTrees++
	case depth <= rowDepth:
		c.inRow = 0
	default:
		c.inRow++
	}
}

func (l *list) readSheets(data []byte) (err error) {
	defer func() {
		if recover() != nil { // a fault of the library on one file must not stop a worker
			err = errors.New("it is damaged")
		}
	}()
	// With both limits equal, nothing goes to a temporary file.
	book, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{UnzipSizeLimit: maxUnpacked, UnzipXMLSizeLimit: maxUnpacked})
	if err != nil {
		return err
	}
	defer book.Close()
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return err
	}
	parts := sheetParts(archive)
	room := maxSheetsText
	var unread []string
	anyRead := false
	for _, name := range book.GetSheetList() {
		cells, err := readLayout(archive, parts[name])
		if err != nil {
			return fmt.Errorf("sheet %.40q: %w", name, err)
		}
		visible, _ := book.GetSheetVisible(name) // sheetText checks the name
		if visible && len(cells.uncomputed) > 0 {
			l.report(finding.Warnf(CodeBadValue, "sheet %.40q: cells with a formula and no saved value are left out, such as %.100q; "+
				"open the workbook in a spreadsheet program and save it", name, strings.Join(cells.uncomputed, ", ")))
		}
		text, err := sheetText(book, name, cells, room)
		if err != nil {
			return fmt.Errorf("sheet %.40q: %w", name, err)
		}
		room -= len(text)
		if strings.TrimSpace(text) == "" {
			continue
		}
		if visible && l.readSheet(name, text) {
			anyRead = true
		} else {
			unread = append(unread, fmt.Sprintf("%.40q", name))
		}
	}
	l.reportUnreadSheets(unread, anyRead)
	return nil
}

func (l *list) reportUnreadSheets(names []string, anyRead bool) {
	const cause = "these sheets are not read, because they are hidden or no header names a URL column: %.400s"
	switch {
	case len(names) == 0:
	case anyRead:
		l.report(finding.Warnf(CodeColumnIgnored, cause, strings.Join(names, ", ")))
	default:
		l.report(finding.Errorf(CodeUnreadable, cause+"; add a row such as url, title, system number above the sites", strings.Join(names, ", ")))
	}
}

// readSheet reports whether the sheet is a list of sites.
func (l *list) readSheet(name, text string) bool {
	l.sheet = name
	start := rows{rest: text, line: 1}
	h, found := findHeader(start, []string{"\t"})
	if (!found || h.isComment()) && l.readURLs(start) {
		return true
	}
	if found {
		l.readTable(h)
	}
	return found
}

// sheetText gives a sheet as CSV with tabs, one line for each row, in at most room bytes.
func sheetText(book *excelize.File, name string, merged layout, room int) (string, error) {
	sheet, err := book.Rows(name)
	if err != nil {
		return "", err
	}
	var text strings.Builder
	open := map[int]merge{}
	for row := 1; sheet.Next(); row++ {
		cells, err := sheet.Columns()
		if err != nil {
			return "", err
		}
		for _, cell := range merged.fill(cells, row, open) {
			if cell != "" {
				text.WriteString(`"` + strings.ReplaceAll(clean(cell), `"`, `""`) + `"`)
			}
			text.WriteByte('\t')
			if text.Len() > room {
				return "", errWorkbookTooLarge
			}
		}
		text.WriteByte('\n')
	}
	if text.Len() > room {
		return "", errWorkbookTooLarge
	}
	return text.String(), sheet.Close()
}
