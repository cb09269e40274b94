package identify

import (
	"cmp"
	"context"
	"io"
	"io/fs"
	"path"
	"strings"

	"github.com/klauspost/compress/gzip"

	"example.org/ltp/internal/content/container"
	"example.org/ltp/internal/content/inflate"
	"example.org/ltp/internal/content/pronom"
	"example.org/ltp/internal/content/siegfried"
	"example.org/ltp/internal/spool"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/pipeline/internal/cause"
	"example.org/ltp/premis"
)

// Identifier runs an engine for one goroutine.
type Identifier struct {
	Engine
	matcher *pronom.Matcher
	batch   *siegfried.Batch
	waiting []func(pronom.Result) error
}

// NewIdentifier returns an identifier that keeps its scratch files in a folder. The caller closes it.
func (e Engine) NewIdentifier(scratch string) *Identifier {
	i := &Identifier{Engine: e, matcher: e.Release.NewMatcher(scratch)}
	if e.Tool != nil {
		i.batch = e.Tool.NewBatch(scratch)
	}
	return i
}

// Identify hands the result to done: at once, or for siegfried in order by the next Flush.
func (i *Identifier) Identify(ctx context.Context, data spool.Data, hint pronom.Hint, done func(pronom.Result) error) error {
	if i.batch == nil {
		result, err := i.matcher.Identify(data, hint)
		if err != nil {
			return err
		}
		return done(result)
	}
	if err := i.batch.Add(data, hint); err != nil {
		return err
	}
	i.waiting = append(i.waiting, done)
	if i.batch.Full() {
		return i.Flush(ctx)
	}
	return nil
}

// Flush hands over the results that are still due.
func (i *Identifier) Flush(ctx context.Context) error {
	if len(i.waiting) == 0 {
		return nil
	}
	waiting := i.waiting
	i.waiting = nil
	results, err := i.batch.Run(ctx)
	for n := 0; err == nil && n < len(results); n++ {
		err = waiting[n](results[n])
	}
	return err
}

// Close removes the scratch files.
func (i *Identifier) Close() {
	if i.batch != nil {
		_ = i.batch.Close() // scratch files only
	}
}

// HeadSize is how much of a container is read to identify it.
const HeadSize = 64 << 10

// Layers identifies a container file and, if it is compressed, what is inside.
func (i *Identifier) Layers(ctx context.Context, file store.File) ([]premis.Layer, error) {
	heads, err := readHeads(ctx, file)
	if err != nil {
		return nil, err
	}
	name := path.Base(file.Path)
	layers := make([]premis.Layer, len(heads))
	for depth, head := range heads {
		if extension := strings.ToLower(path.Ext(name)); (extension == ".gz" || extension == ".zst") && depth == len(heads)-1 {
			name = name[:len(name)-len(extension)]
		}
		err := i.Identify(ctx, spool.Bytes(head), pronom.Hint{Name: name}, func(result pronom.Result) error {
			for _, puid := range result.PUIDs {
				format := i.Format(puid)
				layers[depth] = append(layers[depth], premis.Format{PUID: puid, Name: format.Name, Version: format.Version})
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	return layers, i.Flush(ctx)
}

// readHeads returns the header of each layer of a container. Identifying more than that would find
// the captured files, or in gzip's stored blocks the layer below.
func readHeads(ctx context.Context, file store.File) ([][]byte, error) {
	content, err := file.OpenRange(ctx)
	if err != nil {
		return nil, err
	}
	defer content.Close()
	outer, err := io.ReadAll(io.NewSectionReader(content, 0, HeadSize))
	if err != nil {
		return nil, err
	}
	if inflate.IsZstd(outer) {
		const zstdMagicSize = 4
		inner, err := container.Head(io.NewSectionReader(content, 0, file.Size), HeadSize)
		return [][]byte{outer[:zstdMagicSize], container.OwnHead(inner)}, err
	}
	var inner []byte
	inflated, err := gzip.NewReader(io.NewSectionReader(content, 0, file.Size))
	gzipped := err == nil
	if gzipped {
		inner, err = io.ReadAll(io.LimitReader(inflated, HeadSize))
	}
	const gzipHeaderSize = 10
	switch {
	case cause.Is[*fs.PathError](err) || ctx.Err() != nil: // damaged gzip data, on the other hand, is the scan's to report
		return nil, cmp.Or(ctx.Err(), err)
	case gzipped:
		return [][]byte{outer[:gzipHeaderSize], container.OwnHead(inner)}, nil
	}
	return [][]byte{container.OwnHead(outer)}, nil
}
