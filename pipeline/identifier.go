package pipeline

import (
	"cmp"
	"context"
	"io"
	"os"
	"strings"
	"sync"

	"github.com/klauspost/compress/gzip"

	"example.org/ltp/internal/config"
	"example.org/ltp/internal/content/container"
	"example.org/ltp/internal/content/pronom"
	"example.org/ltp/internal/content/siegfried"
	"example.org/ltp/internal/spool"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/premis"
)

// engine is what names formats: the built-in matcher with a release, or an installed siegfried.
type engine struct {
	release *pronom.Release
	tool    *siegfried.Tool // nil unless chosen
}

// releaseCache keeps what is costly to load.
type releaseCache struct {
	lock   sync.Mutex
	loaded map[string]*pronom.Release
	tool   *siegfried.Tool

	compared [2]*pronom.Release
	changes  pronom.Changes
}

// engine returns the one in use now. A worker that runs for months asks for each container.
func (a *Archive) engine(ctx context.Context) (engine, error) {
	return a.engineFor(ctx, journal.Flags{})
}

// engineFor is engine for a harvest that may have been given an identifier of its own.
func (a *Archive) engineFor(ctx context.Context, flags journal.Flags) (e engine, err error) {
	inUse, err := a.repo.Catalog.ReleaseInUse(ctx)
	if err != nil {
		return e, err
	}
	settings := a.repo.Settings
	settings.Identifier = cmp.Or(flags.Identifier, settings.Identifier)
	if e.release, err = a.release(cmp.Or(inUse.Name, pronom.StarterName)); err != nil || settings.Identifier != config.Siegfried {
		return e, err
	}
	a.releases.lock.Lock()
	defer a.releases.lock.Unlock()
	if a.releases.tool == nil {
		a.releases.tool, err = openTool(ctx, settings)
	}
	e.tool = a.releases.tool
	return e, err
}

func openTool(ctx context.Context, settings config.Settings) (*siegfried.Tool, error) {
	if settings.Identifier != config.Siegfried {
		return nil, nil
	}
	return siegfried.Open(ctx, settings.Siegfried)
}

func (a *Archive) release(name string) (*pronom.Release, error) {
	cache := &a.releases
	cache.lock.Lock()
	defer cache.lock.Unlock()
	if release := cache.loaded[name]; release != nil {
		return release, nil
	}
	release, err := a.library().Load(name)
	if err != nil {
		return nil, err
	}
	const kept = 4
	if cache.loaded == nil || len(cache.loaded) >= kept {
		cache.loaded = map[string]*pronom.Release{}
	}
	cache.loaded[name] = release
	return release, nil
}

func (e engine) signatures() premis.Signatures {
	if e.tool != nil {
		return premis.Signatures{Name: e.tool.Info().Name(), Digest: e.tool.Info().Digest()}
	}
	return premis.Signatures{Name: e.release.Info().Name, Digest: e.release.Info().Digest}
}

func (e engine) agent() participant {
	signatures := e.signatures()
	agent := premis.Agent{ID: strings.ReplaceAll(signatures.Name, " ", "-") + "-" + signatures.Digest[:12], Type: "software"}
	if e.tool != nil {
		agent.Name, agent.Note = signatures.Name, e.tool.Info().Description()
		return participant{Agent: agent, role: "software"}
	}
	agent.Name, agent.Note = e.release.Info().Description, "SHA-256 "+signatures.Digest
	return participant{Agent: agent, role: "signatures"}
}

func (e engine) format(puid string) pronom.Format {
	describe := e.release.Format
	if e.tool != nil {
		describe = e.tool.Format
	}
	format, _ := describe(puid)
	format.PUID = puid
	return format
}

func formatName(format pronom.Format) string {
	return strings.TrimSpace(format.Name + " " + format.Version)
}

// identifier runs an engine for one goroutine.
type identifier struct {
	engine
	matcher *pronom.Matcher
	batch   *siegfried.Batch
	waiting []func(pronom.Result) error
}

func (e engine) newIdentifier(scratch string) *identifier {
	i := &identifier{engine: e, matcher: e.release.NewMatcher(scratch)}
	if e.tool != nil {
		i.batch = e.tool.NewBatch(scratch)
	}
	return i
}

// identify hands the result to done: at once, or for siegfried in order by the next flush.
func (i *identifier) identify(ctx context.Context, data spool.Data, hint pronom.Hint, done func(pronom.Result) error) error {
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
	if i.waiting = append(i.waiting, done); i.batch.Full() {
		return i.flush(ctx)
	}
	return nil
}

func (i *identifier) flush(ctx context.Context) error {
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

func (i *identifier) close() {
	if i.batch != nil {
		_ = i.batch.Close() // scratch files only
	}
}

// headSize is how much of a container is read to identify it.
const headSize = 64 << 10

// layers identifies a container file and, if it is gzipped, what is inside.
func (i *identifier) layers(ctx context.Context, path, name string) ([]premis.Layer, error) {
	heads, err := readHeads(path)
	if err != nil {
		return nil, err
	}
	layers := make([]premis.Layer, len(heads))
	for depth, head := range heads {
		if strings.HasSuffix(strings.ToLower(name), ".gz") && depth == len(heads)-1 {
			name = name[:len(name)-len(".gz")]
		}
		err := i.identify(ctx, spool.Bytes(head), pronom.Hint{Name: name}, func(result pronom.Result) error {
			for _, puid := range result.PUIDs {
				format := i.format(puid)
				layers[depth] = append(layers[depth], premis.Format{PUID: puid, Name: format.Name, Version: format.Version})
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	return layers, i.flush(ctx)
}

// readHeads returns the header of each layer of a container. Identifying more than that would find
// the captured files, or in gzip's stored blocks the layer below.
func readHeads(path string) ([][]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	outer, err := io.ReadAll(io.NewSectionReader(file, 0, headSize))
	if err != nil {
		return nil, err
	}
	var inner []byte
	inflated, err := gzip.NewReader(file)
	gzipped := err == nil
	if gzipped {
		inner, err = io.ReadAll(io.LimitReader(inflated, headSize))
	}
	const gzipHeaderSize = 10
	switch {
	case isA[*os.PathError](err): // damaged gzip data, on the other hand, is the scan's to report
		return nil, err
	case gzipped:
		return [][]byte{outer[:gzipHeaderSize], container.OwnHead(inner)}, nil
	}
	return [][]byte{container.OwnHead(outer)}, nil
}
