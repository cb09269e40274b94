package pdf

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
)

// document finds the objects of a file.
type document struct {
	file    *io.SectionReader
	places  []place // by object number
	trailer value
	cipher  *security // nil unless the file is encrypted
	lexer   lexer
	// packs keeps the object streams that were read last, and packed their size.
	packs  map[int]*pack
	packed int
	depth  int // of the references that are being followed
	// err is the first damage that was met. A damaged object reads as null.
	err error
}

// pack is an object stream.
type pack struct {
	data   []byte
	bounds map[int][2]int // in data, by object number
}

var startXRef = regexp.MustCompile(`^startxref\s*(\d{1,18})`)

// open also takes bytes before the header and after the end, which are common on the web.
func open(file *io.SectionReader) (*document, error) {
	const headSize, tailSize = 1 << 10, 64 << 10
	head, err := io.ReadAll(io.NewSectionReader(file, 0, headSize))
	if err != nil {
		return nil, err
	}
	start := int64(bytes.Index(head, []byte(Magic)))
	if start < 0 {
		return nil, errors.New("it has no PDF header")
	}
	tail := make([]byte, min(file.Size(), tailSize))
	if _, err := file.ReadAt(tail, file.Size()-int64(len(tail))); err != nil {
		return nil, err
	}
	match := startXRef.FindSubmatch(tail[max(bytes.LastIndex(tail, []byte("startxref")), 0):])
	if match == nil {
		return nil, errors.New("the PDF is cut off")
	}
	last, _ := strconv.ParseInt(string(match[1]), 10, 64) // 18 digits always fit
	d := &document{file: io.NewSectionReader(file, start, file.Size()-start), packs: map[int]*pack{}}
	if err := d.readTables(last); err != nil {
		return nil, fmt.Errorf("the PDF's cross-reference table is broken: %w", err)
	}
	if encrypt := d.trailer.key("Encrypt"); encrypt.kind != kindNull {
		d.cipher, err = newSecurity(encrypt, d.trailer.key("ID").index(0).text)
	}
	return d, err
}

func (d *document) fail(err error) {
	if d.err == nil {
		d.err = err
	}
}

func (d *document) seek(offset int64) {
	d.lexer.reset(io.NewSectionReader(d.file, offset, max(d.file.Size()-offset, 0)))
}

func (d *document) resolve(v value) value {
	const maxDepth = 32
	if v.kind != kindReference {
		return v
	}
	number := v.integer()
	if number < 0 || number >= len(d.places) || d.err != nil {
		return value{}
	}
	if d.depth == maxDepth {
		d.fail(fmt.Errorf("object %d of the PDF contains itself", number))
		return value{}
	}
	d.depth++
	defer func() { d.depth-- }()
	switch at := d.places[number]; at.kind {
	case inFile:
		object, found := d.objectAt(at.offset)
		if found != number {
			d.fail(fmt.Errorf("object %d of the PDF is not where its cross-reference table says", number))
			return value{}
		}
		return d.resolve(object)
	case inPack:
		return d.resolve(d.packedObject(int(at.offset), number))
	default:
		return value{}
	}
}

// objectAt returns the object at an offset and its number, which is -1 if there is none.
func (d *document) objectAt(offset int64) (object value, number int) {
	d.seek(offset)
	l := &d.lexer
	keyword, isObject := bytes.CutPrefix(l.next(), []byte("obj"))
	if !isObject || len(l.operands) != 2 {
		return value{}, -1
	}
	number = int(l.number(1))
	generation := int(l.number(0))
	if len(keyword) > 0 { // some writers put a number directly after "obj"
		direct, _ := strconv.ParseFloat(string(keyword), 64)
		return value{kind: kindNumber, number: direct}, number
	}
	values, ending := d.parse(l, 0)
	if len(values) == 0 {
		return value{}, number
	}
	object = values[0]
	if ending == "stream" && object.kind == kindDictionary {
		for l.in.take(' ') {
			continue
		}
		l.in.take('\r')
		l.in.take('\n')
		object.kind = kindStream
		object.start = offset + l.in.position()
		object.object = number
		object.generation = generation
	}
	return object, number
}

func (d *document) packedObject(packNumber, number int) value {
	const keptBytes = 2 << 20
	p := d.packs[packNumber]
	if p == nil {
		p = d.readPack(packNumber)
		if d.packed > keptBytes {
			clear(d.packs)
			d.packed = 0
		}
		d.packs[packNumber] = p
		d.packed += len(p.data)
	}
	bounds, found := p.bounds[number]
	if !found {
		d.fail(fmt.Errorf("object %d of the PDF is not in its object stream", number))
		return value{}
	}
	d.lexer.reset(bytes.NewReader(p.data[bounds[0]:bounds[1]]))
	values, _ := d.parse(&d.lexer, 0)
	if len(values) == 0 {
		return value{}
	}
	return values[0]
}

func (d *document) readPack(number int) *pack {
	stream := d.resolve(value{kind: kindReference, number: float64(number)})
	data, err := io.ReadAll(stream.reader())
	if err != nil {
		d.fail(fmt.Errorf("object stream %d of the PDF: %w", number, err))
	}
	p := &pack{data: data, bounds: map[int][2]int{}}
	inside := func(offset int) int { return min(max(offset, 0), len(data)) }
	first := inside(stream.key("First").integer())
	d.lexer.reset(bytes.NewReader(data[:first]))
	for pairs, _ := d.parse(&d.lexer, 0); len(pairs) >= 2; pairs = pairs[2:] {
		start := inside(first + pairs[1].integer())
		end := len(data)
		if len(pairs) >= 4 && pairs[3].number > pairs[1].number {
			end = max(inside(first+pairs[3].integer()), start)
		}
		p.bounds[pairs[0].integer()] = [2]int{start, end}
	}
	return p
}
