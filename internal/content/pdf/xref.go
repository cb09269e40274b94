package pdf

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
)

// place says where an object is.
type place struct {
	kind   placeKind
	offset int64 // in the file, or the number of the object stream
}

type placeKind uint8

const (
	unlisted placeKind = iota
	free
	inFile
	inPack
)

// maxObjects is the limit that the PDF standard gives.
const maxObjects = 1<<23 - 1

// readTables reads the cross-reference sections from the newest to the oldest.
func (d *document) readTables(offset int64) error {
	seen := map[int64]bool{}
	for !seen[offset] {
		seen[offset] = true
		trailer, err := d.readSection(offset)
		if err != nil {
			return err
		}
		if d.trailer.kind == kindNull {
			d.trailer = trailer
		}
		previous := trailer.key("Prev")
		if previous.number <= 0 {
			break
		}
		offset = int64(previous.number)
	}
	return d.err
}

// list keeps the first place that an object is given, which is the newest.
func (d *document) list(number int, at place) error {
	if number < 0 || number > maxObjects {
		return fmt.Errorf("it lists an object %d", number)
	}
	if missing := number + 1 - len(d.places); missing > 0 {
		d.places = append(d.places, make([]place, missing)...)
	}
	if d.places[number].kind == unlisted {
		d.places[number] = at
	}
	return nil
}

func (d *document) readSection(offset int64) (trailer value, err error) {
	d.seek(offset)
	if string(d.lexer.next()) != "xref" {
		return d.readStreamSection(offset)
	}
	freed, err := d.readRows()
	if err != nil {
		return value{}, err
	}
	values, _ := d.parse(&d.lexer, 0)
	if len(values) == 0 || values[0].kind != kindDictionary {
		return value{}, errors.New("it has no trailer")
	}
	// A hybrid file lists as free, for old readers, what its stream section has.
	if hidden := values[0].key("XRefStm"); hidden.kind == kindNumber {
		_, err = d.readStreamSection(int64(hidden.number))
	}
	for _, number := range freed {
		err = cmp.Or(err, d.list(number, place{kind: free}))
	}
	return values[0], err
}

// readRows lists the objects in use, and returns the free ones.
func (d *document) readRows() (freed []int, err error) {
	l := &d.lexer
	for number := 0; err == nil; number++ {
		keyword := string(l.next())
		if len(l.operands) >= 4 { // the header of a subsection comes before this row
			number = int(l.number(3))
		}
		switch {
		case keyword == "trailer":
			return freed, nil
		case keyword == "n" && l.number(1) > 0:
			err = d.list(number, place{inFile, int64(l.number(1))})
		case keyword == "n", keyword == "f":
			freed = append(freed, number)
		default:
			err = errors.New("it does not end with a trailer")
		}
	}
	return nil, err
}

func (d *document) readStreamSection(offset int64) (value, error) {
	stream, _ := d.objectAt(offset)
	if stream.kind != kindStream || stream.key("W").length() < 3 {
		return value{}, fmt.Errorf("it is not at offset %d", offset)
	}
	var widths [3]int
	for i := range widths {
		widths[i] = stream.key("W").index(i).integer()
		if widths[i] < 0 || widths[i] > 8 || i == 1 && widths[i] == 0 {
			return value{}, fmt.Errorf("it has a column of %d bytes", widths[i])
		}
	}
	ranges := stream.key("Index").list()
	if len(ranges) == 0 {
		ranges = []value{{}, stream.key("Size")}
	}
	rows := bufio.NewReader(stream.reader())
	row := make([]byte, widths[0]+widths[1]+widths[2])
	for ; len(ranges) >= 2; ranges = ranges[2:] {
		for i := range ranges[1].integer() {
			if _, err := io.ReadFull(rows, row); err != nil {
				return value{}, err
			}
			if err := d.list(ranges[0].integer()+i, placeOf(row, widths)); err != nil {
				return value{}, err
			}
		}
	}
	return stream, nil
}

func placeOf(row []byte, widths [3]int) place {
	var offset int64
	for _, b := range row[widths[0]:][:widths[1]] {
		offset = offset<<8 | int64(b)
	}
	switch kind := codeOf(row[:widths[0]]); {
	case (widths[0] == 0 || kind == 1) && offset > 0:
		return place{inFile, offset}
	case kind == 2:
		return place{inPack, offset}
	}
	return place{kind: free}
}
