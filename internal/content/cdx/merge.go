package cdx

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
)

// Source is an index that is opened only while it is read.
type Source struct {
	Name string // for errors and findings
	Open func() (io.ReadCloser, error)
}

// File returns the source that reads path.
func File(path string) Source {
	return Source{Name: path, Open: func() (io.ReadCloser, error) { return os.Open(path) }}
}

// Merge writes one index with the lines of any number of indexes that this package wrote, except
// those without an offset. It returns the number of lines after the legend, and needs up to twice their size in tempDir.
func Merge(ctx context.Context, w io.Writer, tempDir string, sources []Source) (lines int64, err error) {
	_, err = writeIndex(w, func(write emitFunc) (err error) {
		emit := withOffsets(func(line []byte) error {
			lines++
			return write(line)
		})
		if len(sources) <= fanIn {
			return mergeSources(ctx, sources, emit)
		}
		merged := runs{dir: tempDir}
		defer func() { err = errors.Join(err, merged.close()) }()
		for group := range slices.Chunk(sources, fanIn) {
			if err := merged.add(func(emit emitFunc) error { return mergeSources(ctx, group, emit) }); err != nil {
				return err
			}
		}
		return merged.each(ctx, emit)
	})
	return lines, err
}

func mergeSources(ctx context.Context, sources []Source, emit emitFunc) error {
	var cursors []*cursor
	for _, source := range sources {
		file, err := source.Open()
		if err != nil {
			return err
		}
		defer file.Close()
		c, err := afterLegend(file, source.Name)
		if err != nil {
			return err
		}
		cursors = append(cursors, c)
	}
	return merge(ctx, cursors, emit)
}

func afterLegend(r io.Reader, name string) (*cursor, error) {
	c := newCursor(r, name)
	if _, err := c.advance(); err != nil {
		return nil, err
	}
	if string(c.line) != Legend {
		return nil, c.errorAtLine(fmt.Errorf("the legend is not %q; index its container again", Legend))
	}
	return c, nil
}

// WalkURLs calls visit with the URL of each line of an index that this package wrote.
// Spaces, control characters and bytes that are not UTF-8 are percent-escaped in it.
func WalkURLs(ctx context.Context, source Source, visit func(url string) error) error {
	return walkOwn(ctx, source, func(e Entry) error { return visit(e.URL) })
}

func walkOwn(ctx context.Context, source Source, visit func(Entry) error) error {
	number := int64(1)
	return mergeSources(ctx, []Source{source}, func(line []byte) error {
		number++
		own, err := parseOwnLine(line)
		if err != nil {
			return fmt.Errorf("%s, line %d: %w; index its container again", source.Name, number, err)
		}
		return visit(Entry{Line: number, Timestamp: own.timestamp, URL: own.URL, MIME: own.MIME, File: own.Filename, key: own.key})
	})
}
