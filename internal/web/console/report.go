package console

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"example.org/ltp/pipeline/report"

	"example.org/ltp/internal/config"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/storage/fsys"
	"example.org/ltp/pipeline"
)

// Report tells what WriteReport wrote.
type Report struct {
	// Index is the path of the first page.
	Index string `json:"index"`
	Pages int    `json:"pages"`
	// NeedsPerson is the verdict of `ltp status --check` at that moment.
	NeedsPerson bool `json:"needs_person"`
}

func reportFileOf(harvestID string) string { return "harvest-" + harvestID + ".html" }

// WriteReport writes the profile, the list of harvests and a page for each into dir. It replaces
// the pages of an earlier report, and no other file. A dir that will not do is a *config.Error.
func WriteReport(ctx context.Context, archive *pipeline.Archive, dir string) (Report, error) {
	repo := archive.Repository()
	if err := checkOutside(dir, repo.Dir); err != nil {
		return Report{}, err
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return Report{}, fmt.Errorf("%w; choose another --out", err)
	}
	r := newReader(archive)
	out := reportWriter{dir: dir, pages: newRenderer(site{Archive: repo.Settings.InstitutionName, Written: time.Now()})}
	for _, file := range []string{"index.html", "harvests.html"} {
		if err := out.checkReplaceable(file); err != nil {
			return Report{}, err
		}
	}
	list, err := r.harvests(ctx, whole())
	if err != nil {
		return Report{}, err
	}
	for _, h := range list.Harvests {
		q := whole()
		q.ID = h.ID
		details, err := r.harvest(ctx, q)
		if err == nil {
			err = out.write(reportFileOf(h.ID), "harvest", details.withoutPaths(repo.Dir))
		}
		if err != nil {
			return Report{}, err
		}
	}
	// The pages that link to others come last, so that a report is whole at every moment.
	attention, err := archive.Attention(ctx)
	if err != nil {
		return Report{}, err
	}
	summary, err := r.profile(ctx, whole())
	summary.Attention = withoutReplicaPaths(attention)
	if err == nil {
		err = out.write("harvests.html", "harvests", list)
	}
	if err == nil {
		err = out.write("index.html", "profile", summary)
	}
	return Report{Index: filepath.Join(dir, "index.html"), Pages: len(list.Harvests) + 2, NeedsPerson: attention.NeedsPerson()}, err
}

func checkOutside(dir, repository string) error {
	own, err := os.Stat(repository)
	if err != nil {
		return err
	}
	existing, err := filepath.Abs(dir)
	if err != nil {
		return err
	}
	for ; existing != filepath.Dir(existing); existing = filepath.Dir(existing) {
		if target, err := filepath.EvalSymlinks(existing); err == nil {
			existing = target
		}
		if info, err := os.Stat(existing); err == nil && os.SameFile(info, own) {
			return &config.Error{Place: dir, Cause: "it lies inside the repository; choose another --out"}
		}
	}
	return nil
}

// withoutReplicaPaths keeps only the titles, and in them only the last name of a folder.
func withoutReplicaPaths(attention report.Attention) *report.Attention {
	shown := &report.Attention{}
	for _, c := range attention.Concerns {
		for _, replica := range attention.Replicas {
			c.Title = strings.ReplaceAll(c.Title, replica.Path, filepath.Base(replica.Path))
		}
		shown.Concerns = append(shown.Concerns, report.Concern{Kind: c.Kind, Severity: c.Severity, Title: c.Title})
	}
	return shown
}

// withoutPaths takes the machine's folders out of a page that may be published.
func (d harvestDetails) withoutPaths(repository string) harvestDetails {
	pairs := []string{repository, filepath.Base(repository)}
	for _, folder := range d.Folders {
		if filepath.IsAbs(folder) {
			pairs = append(pairs, folder, filepath.Base(folder))
		}
	}
	shorten := strings.NewReplacer(pairs...).Replace
	inFindings := func(findings []finding.Finding) {
		for i, f := range findings {
			findings[i].File = shorten(f.File)
			findings[i].Message = shorten(f.Message)
		}
	}
	inFindings(d.Findings)
	for _, c := range d.Containers {
		inFindings(c.Findings)
	}
	for i, c := range d.Causes {
		d.Causes[i].Message = shorten(c.Message)
	}
	for i, line := range d.Description {
		d.Description[i].Text = shorten(line.Text)
	}
	for i, damage := range d.Damage {
		d.Damage[i].Copy = filepath.Base(damage.Copy)
		d.Damage[i].Detail = ""
	}
	d.Folders = nil
	return d
}

type reportWriter struct {
	dir   string
	pages *renderer
}

func (w reportWriter) write(file, name string, view any) error {
	var body bytes.Buffer
	if err := w.pages.render(&body, name, page{View: view, URL: &url.URL{Path: "/" + name}}); err != nil {
		return err
	}
	if err := w.checkReplaceable(file); err != nil {
		return err
	}
	return fsys.Replace(fsys.OS{}, w.dir, filepath.Join(w.dir, file), body.Bytes())
}

func (w reportWriter) checkReplaceable(file string) error {
	path := filepath.Join(w.dir, file)
	existing, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	defer existing.Close()
	head, err := io.ReadAll(io.LimitReader(existing, 512))
	if err == nil && !bytes.Contains(head, []byte(`<meta name="generator" content="ltp `)) {
		return &config.Error{Place: path, Cause: "it is no page of an earlier report, and so is not replaced; move it away or choose another --out"}
	}
	return err
}
