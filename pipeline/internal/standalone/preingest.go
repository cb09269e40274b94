package standalone

import (
	"cmp"
	"context"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"example.org/ltp/internal/content/cdx"
	"example.org/ltp/internal/content/container"
	"example.org/ltp/internal/digests"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/bibliography"
	"example.org/ltp/internal/harvest/checksums"
	"example.org/ltp/internal/harvest/sip"
	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/spool"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/pipeline/internal/aip"
	"example.org/ltp/pipeline/internal/cause"
	"example.org/ltp/pipeline/internal/completion"
	"example.org/ltp/pipeline/internal/meter"
	"example.org/ltp/pipeline/internal/parallel"
	"example.org/ltp/pipeline/report"
)

// Preingest writes what a harvest's SIP lacks, and replaces no file.
type Preingest struct {
	// Name, Curators, Encoding and Out are those of pipeline.PreingestOptions.
	Name, Curators, Encoding, Out string

	Bibliography    *bibliography.Copy
	InstitutionCode string
	Workers         int
	Meter           meter.Meter
}

// Run completes the harvest in a folder.
func (p Preingest) Run(ctx context.Context, dir string) (report.Preingested, error) {
	found, err := p.discover(dir)
	if err != nil {
		return report.Preingested{}, err
	}
	harvest := completion.IdentityOf(found, p.Name)
	harvest.Curators = journal.Path(fsys.Absolute(p.Curators))
	harvest.Encoding = p.Encoding
	result := report.Preingested{ID: harvest.ID, Name: harvest.Name, Written: []string{}}
	result.Findings, err = completion.CheckSubmission(found, false, p.Curators, p.Encoding)
	if err != nil || finding.HasError(result.Findings) {
		return result, err
	}

	out := cmp.Or(p.Out, logsFolder(dir))
	scratch := out
	if err := prepareFolder(out); err != nil && found.Has(sip.HarvestXML) && found.Has(sip.Index) {
		scratch = "" // there may be nothing to write
	} else if err != nil {
		return result, cause.Usagef("%w; if the harvest is read-only, give --out", err)
	}
	c := &completion.Completion{
		Harvest: harvest, Kept: *found, Scratch: scratch, Bibliography: p.Bibliography,
		Institution: cmp.Or(p.InstitutionCode, harvest.Institution, aip.UnspecifiedInstitution),
		Open:        func(file sip.File) (fs.File, error) { return os.Open(file.Path) },
		Create: func(rel string, write func(io.Writer) error) error {
			path := filepath.Join(out, rel)
			err := writeOutput(path, write)
			if err == nil {
				result.Written = append(result.Written, safe.Name(path))
			} else if scratch == "" {
				err = cause.Usagef("%w; if the harvest is read-only, give --out", err)
			}
			return err
		},
	}
	index, err := p.readContainers(ctx, c, found.Containers)
	if err != nil {
		return result, err
	}
	defer index.Close()
	_, err = c.Run(ctx)
	result.Findings = append(result.Findings, finding.Escaped(c.Findings)...)
	return result, err
}

func (p Preingest) discover(dir string) (*sip.SIP, error) {
	if err := completion.CheckFolder(dir); err != nil {
		return nil, err
	}
	options := sip.Options{Encoding: p.Encoding}
	if _, err := os.Stat(p.Out); err == nil {
		options.Logs = p.Out
	}
	return sip.Discover(dir, options)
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

// readContainers fills in the members, and indexes them into a scratch file that the caller closes.
func (p Preingest) readContainers(ctx context.Context, c *completion.Completion, containers []sip.Container) (*os.File, error) {
	sorter := cdx.NewSorter(c.Scratch)
	defer sorter.Close()
	var lock sync.Mutex
	var size int64
	for _, found := range containers {
		size += found.Size
	}
	p.Meter.Start("preingest", len(containers), size)
	results, err := parallel.Map(ctx, p.Workers, containers, func(ctx context.Context, found sip.Container) (readMember, error) {
		defer p.Meter.Finish(safe.Name(found.File), "read")
		return readForPreingest(ctx, found, c.Scratch, p.Meter, func(record *container.Record) error {
			lock.Lock()
			defer lock.Unlock()
			return sorter.AddRecord(record, found.File)
		})
	})
	if err != nil {
		return nil, err
	}
	for i, result := range results {
		c.Members = append(c.Members, result.Member)
		c.Findings = append(c.Findings, result.findings...)
		if result.MD5 == "" {
			c.Unread = append(c.Unread, containers[i].File)
		}
	}

	index, err := spool.Scratch(c.Scratch)
	if err != nil {
		return nil, err
	}
	if _, err := sorter.WriteTo(index); err != nil {
		index.Close()
		return nil, err
	}
	c.Indexes = []cdx.Source{{Name: "the containers' index", Open: func() (io.ReadCloser, error) {
		return io.NopCloser(io.NewSectionReader(index, 0, math.MaxInt64)), nil
	}}}
	return index, nil
}

type readMember struct {
	completion.Member
	findings []finding.Finding
}

func readForPreingest(ctx context.Context, found sip.Container, scratch string, m meter.Meter, visit func(*container.Record) error) (readMember, error) {
	result := readMember{Member: completion.Member{Rel: found.Rel, IndexedAs: found.File, Size: found.Size, Open: found.Open}, findings: found.Findings}
	if found.Missing {
		return result, nil
	}
	// Any list made without this container would have it ingested unchecked, so its failure ends the run.
	file, err := openInput(found.Path)
	if err != nil {
		return result, err
	}
	defer file.Close()
	digest := digests.NewHasher(found.Claims())
	digest.Add(digests.MD5)
	options := container.Options{Name: found.Rel, TempDir: scratch, Open: found.Open}
	summary, err := scanFile(ctx, file, io.TeeReader(m.Counted(file), digest), options, visit)
	sums := digest.Sums()
	if err == nil {
		err = checksums.TryOtherAlgorithms(found.Claims(), sums, checksums.FromStart(ctx, file))
	}
	result.MD5 = sums[digests.MD5]
	result.Header = aip.HeaderOf(summary.Info)
	result.First = summary.First
	result.Last = summary.Last
	result.findings = append(result.findings, summary.Findings...)
	result.findings = append(result.findings, checksums.Compare(found.Rel, found.Claims(), sums)...)
	return result, err
}
