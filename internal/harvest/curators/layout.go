package curators

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"io"
	"path"
	"strings"

	"github.com/xuri/excelize/v2"
)

// layout is what the library does not tell of a sheet unless it holds all of it as a tree.
type layout struct {
	// merges holds the cells that are merged over several rows, by their first row.
	merges map[int][]merge
	// uncomputed names the first cells whose formula has no saved value.
	uncomputed []string
}

type merge struct {
	column, lastRow int
	value           string
}

// sheetParts returns the path in the ZIP for each sheet's name.
func sheetParts(archive *zip.Reader) map[string]string {
	var book struct {
		Sheets []struct {
			Name string `xml:"name,attr"`
			ID   string `xml:"id,attr"`
		} `xml:"sheets>sheet"`
	}
	var links struct {
		Relationship []struct {
			ID     string `xml:"Id,attr"`
			Target string `xml:",attr"`
		}
	}
	dir := ""
	for _, part := range archive.File {
		content, err := part.Open()
		if err != nil {
			continue // checkParts has reported damage
		}
		switch path.Base(part.Name) {
		case "workbook.xml":
			dir = path.Dir(part.Name)
			_ = xml.NewDecoder(content).Decode(&book)
		case "workbook.xml.rels":
			_ = xml.NewDecoder(content).Decode(&links)
		}
		content.Close()
	}
	targets := map[string]string{}
	for _, link := range links.Relationship {
		target, absolute := strings.CutPrefix(link.Target, "/")
		if !absolute {
			target = path.Join(dir, target)
		}
		targets[link.ID] = target
	}
	parts := map[string]string{}
	for _, sheet := range book.Sheets {
		parts[sheet.Name] = targets[sheet.ID]
	}
	return parts
}

type sheetCell struct {
	Name    string    `xml:"r,attr"`
	Range   string    `xml:"ref,attr"`
	Type    string    `xml:"t,attr"`
	Formula *struct{} `xml:"f"`
	Value   *string   `xml:"v"`
}

// isUncomputed is false for a formula whose result is an empty text.
func (c sheetCell) isUncomputed() bool {
	return c.Formula != nil && c.Type != "inlineStr" && (c.Value == nil || *c.Value == "" && c.Type != "str")
}

func readLayout(archive *zip.Reader, part string) (layout, error) {
	found := layout{merges: map[int][]merge{}}
	content, err := archive.Open(part)
	if err != nil {
		return found, nil // the library decides whether the sheet can be read
	}
	defer content.Close()
	decoder := xml.NewDecoder(content)
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return found, nil
		} else if err != nil {
			return found, errors.New("it is damaged")
		}
		start, _ := token.(xml.StartElement)
		if start.Name.Local != "c" && start.Name.Local != "mergeCell" {
			continue
		}
		var cell sheetCell
		if decoder.DecodeElement(&cell, &start) != nil {
			return found, errors.New("it is damaged")
		}
		found.add(cell)
	}
}

func (l *layout) add(cell sheetCell) {
	const maxNamed = 10
	if cell.isUncomputed() && len(l.uncomputed) < maxNamed {
		l.uncomputed = append(l.uncomputed, cell.Name)
	}
	first, last, isRange := strings.Cut(cell.Range, ":")
	if !isRange {
		return
	}
	column, row, err := excelize.CellNameToCoordinates(first)
	_, lastRow, _ := excelize.CellNameToCoordinates(last)
	if err == nil && lastRow > row {
		l.merges[row] = append(l.merges[row], merge{column: column - 1, lastRow: lastRow})
	}
}

// fill gives a row the values of the merged cells that reach it from above. open has those, by column.
func (l *layout) fill(cells []string, row int, open map[int]merge) []string {
	if strings.Join(cells, "") != "" { // a row that is only the lower half of another is no site
		for column, m := range open {
			if m.lastRow < row {
				delete(open, column)
				continue
			}
			cells = append(cells, make([]string, max(column+1-len(cells), 0))...)
			cells[column] = m.value
		}
	}
	for _, m := range l.merges[row] {
		if m.column < len(cells) {
			m.value = cells[m.column]
			open[m.column] = m
		}
	}
	return cells
}
