package pdf

import (
	"encoding/binary"
	"errors"
	"io"
)

var errPredictor = errors.New("a stream of the PDF has an impossible predictor")

// unpredict undoes the predictors of TIFF and PNG, which store each sample as a difference from its neighbours.
func unpredict(r io.Reader, parameters value) io.Reader {
	const none, tiff, firstPNG, lastPNG = 1, 2, 10, 15
	const maxColors, maxColumns = 64, 1 << 20
	predictor := parameters.integerOr("Predictor", none)
	colors := parameters.integerOr("Colors", 1)
	bits := parameters.integerOr("BitsPerComponent", 8)
	columns := parameters.integerOr("Columns", 1)
	rowSize := (colors*bits*columns + 7) / 8
	switch {
	case predictor <= none:
		return r
	case colors < 1, colors > maxColors, columns < 1, columns > maxColumns, bits < 1, 16%bits != 0:
		return failing(errPredictor)
	case predictor == tiff:
		row := make([]byte, rowSize)
		return &pieces{next: func() ([]byte, error) {
			n, err := readPiece(r, row)
			addLeftSamples(row, colors*columns, colors, bits)
			return row[:n], err
		}}
	case predictor >= firstPNG && predictor <= lastPNG:
		return pngRows(r, rowSize, (colors*bits+7)/8)
	}
	return failing(errPredictor)
}

func addLeftSamples(row []byte, samples, colors, bits int) {
	if bits == 16 {
		for i := colors; i < samples; i++ {
			sum := binary.BigEndian.Uint16(row[2*i:]) + binary.BigEndian.Uint16(row[2*(i-colors):])
			binary.BigEndian.PutUint16(row[2*i:], sum)
		}
		return
	}
	mask := byte(1<<bits - 1)
	shift := func(i int) int { return 8 - bits - i*bits%8 }
	sample := func(i int) byte { return row[i*bits/8] >> shift(i) & mask }
	for i := colors; i < samples; i++ {
		sum := (sample(i) + sample(i-colors)) & mask
		row[i*bits/8] = row[i*bits/8]&^(mask<<shift(i)) | sum<<shift(i)
	}
}

func pngRows(r io.Reader, rowSize, pixelSize int) io.Reader {
	// Both rows begin with a pixel of zeros, which is left of the first one.
	row := make([]byte, pixelSize+rowSize)
	above := make([]byte, pixelSize+rowSize)
	stored := make([]byte, 1+rowSize)
	return &pieces{next: func() ([]byte, error) {
		const lastMethod = 4
		n, err := readPiece(r, stored)
		if n == 0 {
			return nil, err
		}
		if stored[0] > lastMethod {
			return nil, errPredictor
		}
		copy(above, row)
		for i, difference := range stored[1:n] {
			row[pixelSize+i] = difference + predictPNG(stored[0], int(row[i]), int(above[pixelSize+i]), int(above[i]))
		}
		return row[pixelSize:][:n-1], err
	}}
}

func predictPNG(method byte, left, up, corner int) byte {
	const none, byLeft, byUp, byAverage = 0, 1, 2, 3
	switch method {
	case none:
		return 0
	case byLeft:
		return byte(left)
	case byUp:
		return byte(up)
	case byAverage:
		return byte((left + up) / 2)
	}
	// Paeth's method takes the neighbour that is nearest to an estimate.
	distance := func(neighbour int) int {
		d := left + up - corner - neighbour
		return max(d, -d)
	}
	nearest := left
	if distance(up) < distance(nearest) {
		nearest = up
	}
	if distance(corner) < distance(nearest) {
		nearest = corner
	}
	return byte(nearest)
}
