package pipeline

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"example.org/ltp/internal/content/container"
	"example.org/ltp/internal/content/pronom"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/spool"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/validate"
)

// Identifier names the formats of files outside a repository.
type Identifier struct{ engine engine }

// NewIdentifier uses the signature files if any are given, else the repository's release in use,
// or the starter set if there is no repository.
func NewIdentifier(ctx context.Context, open Options, signatureFiles ...string) (_ *Identifier, err error) {
	settings, err := open.settings()
	if err != nil {
		return nil, err
	}
	if len(signatureFiles) == 0 && !errors.Is(repository.Check(open.Dir), repository.ErrNone) {
		a, err := Open(ctx, open)
		if err != nil {
			return nil, err
		}
		e, err := a.engine(ctx)
		return &Identifier{engine: e}, errors.Join(err, a.Close())
	}
	e := engine{release: pronom.Starter()}
	if e.tool, err = openTool(ctx, settings); err == nil && len(signatureFiles) > 0 {
		if e.tool != nil {
			return nil, usageErrorf("siegfried has signatures of its own; leave out --signatures or --identifier")
		}
		e.release, err = pronom.Load(signatureFiles...)
	}
	return &Identifier{engine: e}, err
}

// Signatures names the release, or siegfried and its version.
func (i *Identifier) Signatures() string { return i.engine.signatures().Name }

// Identified is the format of a file or of a payload.
type Identified struct {
	// File is a path. For a payload it is followed by "#", the timestamp, "/" and the URL.
	File string `json:"file"`
	// PUIDs is empty if the format is unknown; Formats describes the same.
	PUIDs   []string `json:"puids"`
	Formats []Format `json:"formats"`
	// Basis is container or byte for a signature; text, extension and mime are weaker evidence.
	Basis             string    `json:"basis"`
	ExtensionMismatch bool      `json:"extension_mismatch,omitempty"`
	Size              int64     `json:"size"`
	Modified          time.Time `json:"modified,omitzero"`
	// The rest is set for a payload.
	Container string `json:"container,omitempty"`
	Offset    *int64 `json:"offset,omitempty"`
	URL       string `json:"url,omitempty"`
	Timestamp string `json:"timestamp,omitempty"`
	MIME      string `json:"mime,omitempty"`
}

// Format is an entry of the PRONOM registry.
type Format struct {
	PUID    string   `json:"puid"`
	Name    string   `json:"name"`
	Version string   `json:"version,omitempty"`
	MIME    []string `json:"mime,omitempty"`
}

func (e engine) identified(file string, puids []string, basis pronom.Basis, size int64) Identified {
	result := Identified{File: safe.Name(file), PUIDs: []string{}, Formats: []Format{}, Basis: string(basis), Size: size}
	for _, puid := range puids {
		format := e.format(puid)
		result.PUIDs = append(result.PUIDs, puid)
		result.Formats = append(result.Formats, Format{PUID: puid, Name: format.Name, Version: format.Version, MIME: format.MIMETypes})
	}
	return result
}

// Identify visits the format of each file, and of each file below a folder. With inside, it visits
// the payloads of a container instead of the container. Unreadable and damaged files are findings.
func (i *Identifier) Identify(ctx context.Context, inside bool, paths []string, visit func(Identified) error) ([]validate.Finding, error) {
	walk := &identifyWalk{identifier: i.engine.newIdentifier(""), inside: inside, visit: visit}
	defer walk.close()
	for _, root := range paths {
		info, err := os.Stat(root)
		if err != nil {
			return nil, usageErrorf("%w; check the path", err)
		}
		if info.IsDir() {
			root += string(filepath.Separator) // so that a link to a folder is followed
		}
		if err := filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
			if err == nil && !entry.IsDir() {
				err = walk.file(ctx, path)
			}
			if failure, is := errors.AsType[*fs.PathError](err); is && filepath.Clean(failure.Path) == filepath.Clean(path) {
				walk.findings, err = append(walk.findings, finding.Errorf(codeUnreadable, "%v; check its permissions", failure.Err).In(path)), nil
			}
			return cmp.Or(ctx.Err(), err)
		}); err != nil {
			return nil, err
		}
	}
	err := walk.flush(ctx)
	return asText(walk.findings), err
}

type identifyWalk struct {
	*identifier
	inside   bool
	visit    func(Identified) error
	findings []finding.Finding
}

func (w *identifyWalk) file(ctx context.Context, path string) error {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return err
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	data := spool.File(file, info.Size())
	if w.inside {
		if format, err := container.Sniff(data.Reader()); err != nil {
			return err
		} else if format != container.Unknown {
			return w.payloads(ctx, file, path)
		}
	}
	return w.identify(ctx, data, pronom.Hint{Name: path}, func(result pronom.Result) error {
		if result.Problem != "" {
			w.findings = append(w.findings, finding.Warnf(codeIdentification, "%s", result.Problem).In(path))
		}
		identified := w.identified(path, result.PUIDs, result.Basis, info.Size())
		identified.ExtensionMismatch, identified.Modified = result.ExtensionMismatch, info.ModTime().UTC()
		return w.visit(identified)
	})
}

func (w *identifyWalk) payloads(ctx context.Context, file *os.File, path string) error {
	if err := w.flush(ctx); err != nil { // keeps the order
		return err
	}
	pass := w.newPayloadPass("", path, func(p payloadFormat) error {
		identified := w.identified(path+"#"+p.Timestamp+"/"+p.URL, p.PUIDs, p.Basis, p.Size)
		identified.Container, identified.Offset = safe.Name(path), p.Offset
		identified.URL, identified.Timestamp, identified.MIME = p.URL, p.Timestamp, p.MIME
		return w.visit(identified)
	})
	defer pass.close()
	summary, err := container.Scan(ctx, file, scanOptions(path, ""), func(record *container.Record) error { return pass.add(ctx, record) })
	if err == nil {
		err = pass.flush(ctx)
	}
	w.findings = append(append(w.findings, summary.Findings...), pass.findings.Findings()...)
	return err
}
