package pipeline

import (
	"cmp"
	"context"
	"crypto/md5"
	"encoding/hex"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"example.org/ltp/internal/content/cdx"
	"example.org/ltp/internal/content/container"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/bibliography"
	"example.org/ltp/internal/harvest/sip"
	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/spool"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/validate"
)

// PreingestOptions adjust Preingest.
type PreingestOptions struct {
	// Name and Curators are as for Ingest.
	Name, Curators string
	// Out is where the files go instead of the harvest's logs folder.
	Out string
}

// Preingested tells what Preingest did.
type Preingested struct {
	ID   string `json:"id"`
	Name string `json:"name"`
	// Written lists the new files.
	Written  []string           `json:"written"`
	Findings []validate.Finding `json:"findings"`
}

// Preingest writes what a harvest's SIP lacks, and replaces no file. It takes the settings and the
// local catalogue from the repository, if there is one, and changes nothing there.
func Preingest(ctx context.Context, open Options, options PreingestOptions, dir string) (Preingested, error) {
	open = open.withDefaults()
	settings, err := open.settings()
	if err != nil {
		return Preingested{}, err
	}
	if err := checkFolder(dir); err != nil {
		return Preingested{}, err
	}
	discovery := sip.Options{}
	if _, err := os.Stat(options.Out); err == nil {
		discovery.Logs = options.Out
	}
	found, err := sip.Discover(dir, discovery)
	if err != nil {
		return Preingested{}, err
	}
	harvest := identityOf(found, options.Name)
	harvest.Curators = absolute(options.Curators)
	result := Preingested{ID: harvest.ID, Name: harvest.Name, Written: []string{}}
	if result.Findings, err = checkSubmission(found, IngestOptions{Curators: options.Curators}); err != nil || finding.HasError(result.Findings) {
		return result, err
	}

	out := cmp.Or(options.Out, logsFolder(dir))
	scratch := out
	if err := prepareFolder(out); err != nil && found.Has(sip.HarvestXML) && found.Has(sip.Index) {
		scratch = "" // there may be nothing to write
	} else if err != nil {
		return result, usageErrorf("%w; if the harvest is read-only, give --out", err)
	}
	c := &completion{
		harvest: harvest, folder: filepath.Base(found.Dir), kept: *found, scratch: scratch,
		institution: cmp.Or(settings.InstitutionCode, harvest.Institution, unspecifiedInstitution),
		catalogue:   bibliography.Open(open.fs, filepath.Join(open.Dir, repository.BibliographyDir)),
		create: func(rel string, write func(io.Writer) error) error {
			path := filepath.Join(out, rel)
			err := writeOutput(path, write)
			if err == nil {
				result.Written = append(result.Written, safe.Name(path))
			} else if scratch == "" {
				err = usageErrorf("%w; if the harvest is read-only, give --out", err)
			}
			return err
		},
	}
	index, err := c.readContainers(ctx, found.Containers, settings.Workers, open.Progress)
	if err != nil {
		return result, err
	}
	defer index.Close()
	_, err = c.run(ctx)
	result.Findings = append(result.Findings, asText(c.findings)...)
	return result, err
}

// prepareFolder makes a folder, and tries whether it can be written to.
func prepareFolder(dir string) error {
	if err := fsys.MkdirAll(fsys.OS{}, dir); err != nil {
		return err
	}
	probe, err := spool.Scratch(dir)
	if err != nil {
		return err
	}
	return probe.Close()
}

// logsFolder returns the harvest's logs folder in the letter case that it has.
func logsFolder(dir string) string {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if strings.EqualFold(entry.Name(), "logs") {
			return filepath.Join(dir, entry.Name())
		}
	}
	return filepath.Join(dir, "logs")
}

func writeOutput(path string, write func(io.Writer) error) error {
	file, err := createOutput(path)
	if err != nil {
		return err
	}
	defer file.discard()
	if err := write(file); err != nil {
		return err
	}
	return file.finish()
}

// readContainers fills in the members, and indexes them into a scratch file that the caller closes.
func (c *completion) readContainers(ctx context.Context, containers []sip.Container, workers int, progress Progress) (*os.File, error) {
	sorter := cdx.NewSorter(c.scratch)
	defer sorter.Close()
	var lock sync.Mutex
	var size int64
	for _, found := range containers {
		size += found.Size
	}
	progress.Start("preingest", len(containers), size)
	results, err := inParallel(ctx, workers, containers, func(ctx context.Context, found sip.Container) (readMember, error) {
		defer progress.Finish(safe.Name(found.File), "read")
		return readForPreingest(ctx, found, c.scratch, progress, func(record *container.Record) error {
			lock.Lock()
			defer lock.Unlock()
			return sorter.AddRecord(record, found.File)
		})
	})
	if err != nil {
		return nil, err
	}
	for i, result := range results {
		c.members, c.findings = append(c.members, result.member), append(c.findings, result.findings...)
		if result.md5 == "" {
			c.unread = append(c.unread, containers[i].File)
		}
	}

	index, err := spool.Scratch(c.scratch)
	if err != nil {
		return nil, err
	}
	if _, err := sorter.WriteTo(index); err != nil {
		index.Close()
		return nil, err
	}
	c.indexes = []cdx.Source{{Name: "the containers' index", Open: func() (io.ReadCloser, error) {
		return io.NopCloser(io.NewSectionReader(index, 0, math.MaxInt64)), nil
	}}}
	return index, nil
}

type readMember struct {
	member
	findings []finding.Finding
}

func readForPreingest(ctx context.Context, found sip.Container, scratch string, progress Progress, visit func(*container.Record) error) (readMember, error) {
	result := readMember{member: member{rel: found.Rel, indexedAs: found.File, size: found.Size, open: found.Open}, findings: found.Findings}
	if found.Missing {
		return result, nil
	}
	// Any list made without this container would have it ingested unchecked, so its failure ends the run.
	file, err := openInput(found.Path)
	if err != nil {
		return result, err
	}
	defer file.Close()
	digest := md5.New()
	options := container.Options{Name: found.Rel, TempDir: scratch, Open: found.Open}
	summary, err := container.Scan(ctx, io.TeeReader(withProgress(progress, file), digest), options, visit)
	result.md5, result.header = hex.EncodeToString(digest.Sum(nil)), headerOf(summary.Info)
	result.first, result.last = summary.First, summary.Last
	result.findings = append(result.findings, summary.Findings...)
	if found.Listed != nil {
		result.findings = append(result.findings, validate.Listed(found.Rel, found.Listed.MD5, result.md5)...)
	}
	return result, err
}
