package ingest

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/harvestxml"
	"example.org/ltp/internal/harvest/sip"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/mets"
	"example.org/ltp/pipeline/internal/aip"
	"example.org/ltp/pipeline/internal/completion"
	"example.org/ltp/premis"
)

// harvestVersion builds a version of a harvest's package: the first, ahead of the containers,
// or a closing one, from the stored packages.
type harvestVersion struct {
	*aip.Draft
	job     Job
	state   *harvestState
	closing bool

	links    []mets.Member
	findings []finding.Finding
}

// build fills the version, and reports whether it holds anything new.
func (v *harvestVersion) build(ctx context.Context) (needed bool, err error) {
	events := v.Technical.Events()
	wasGenerated := aip.LastNotes(events, premis.Creation).Generated
	for _, generated := range wasGenerated { // they are made again below, unless the harvest now has its own
		if err := v.Remove(generated); err != nil {
			return false, err
		}
	}
	if err := v.copyFiles(ctx); err != nil {
		return false, err
	}
	c, err := v.completion(ctx)
	if err != nil {
		return false, err
	}
	var description *harvestxml.Harvest
	if v.closing {
		description, err = c.Run(ctx)
	} else {
		description, err = c.Describe(ctx)
	}
	if err != nil {
		return false, err
	}
	v.findings = finding.Escaped(slices.Concat(c.Findings, v.state.remarks))

	skips := v.unrecordedSkips(events)
	needed = v.Changed() || !slices.Equal(v.links, v.Main.Members()) || len(skips) > 0 ||
		description.Title != v.Main.Description().Title || hasNewWarning(events, v.findings)

	about := []string{v.state.ID}
	v.Main.SetDescription(c.MODS(description))
	v.Main.SetObjects([]premis.Object{{ID: v.state.ID, Level: premis.LevelPreservation, LevelDate: v.Main.Header().Created}})
	v.Main.SetMembers(v.links)
	if len(c.Supplied) > 0 || len(wasGenerated) > 0 {
		creation := premis.Event{Type: premis.Creation, Detail: "creation/SIP_completion", Objects: about}
		for _, rel := range c.Supplied {
			creation.Notes.Generated = append(creation.Notes.Generated, "data/"+rel)
		}
		v.AddEvent(creation, aip.ThisProgram())
	}
	v.AddEvent(premis.Event{Type: premis.Digest, Detail: "MD5 and SHA-256", Objects: about}, aip.ThisProgram())
	v.AddEvent(premis.Event{
		Type: premis.Validation, Detail: "the SIP", Notes: premis.Notes{Findings: slices.Concat(v.state.Findings, v.findings)}, Objects: about,
	}, aip.ThisProgram())
	for _, skip := range skips {
		v.AddDecision(*skip.Decision, skip.StoredName, about, skip.Findings)
	}
	v.AddEvent(premis.Event{Type: premis.Ingestion, Detail: fmt.Sprintf("containers linked: %d", len(v.links)), Objects: about},
		aip.ThisProgram(), v.Institution())
	return needed, nil
}

// hasNewWarning reports whether closing found a kind of oddity that PREMIS does not have yet.
func hasNewWarning(events []premis.Event, findings []finding.Finding) bool {
	recorded := map[finding.Code]bool{}
	for _, event := range events {
		for _, f := range event.Notes.Findings {
			recorded[f.Code] = true
		}
	}
	return slices.ContainsFunc(findings, func(f finding.Finding) bool { return f.Severity != finding.Info && !recorded[f.Code] })
}

func (v *harvestVersion) unrecordedSkips(events []premis.Event) []catalog.Container {
	recorded := map[string]int64{}
	for _, event := range events {
		recorded[event.Detail] = event.Time.Unix()
	}
	var skips []catalog.Container
	for _, c := range v.state.containers {
		if c.State == journal.Skipped && c.Decision != nil && recorded[aip.DecisionDetail(*c.Decision, c.StoredName)] != c.Decision.Time.Unix() {
			skips = append(skips, c)
		}
	}
	return skips
}

// copyFiles takes in the harvest's files, except those that METS lists with the same size and time.
func (v *harvestVersion) copyFiles(ctx context.Context) error {
	listed := map[string]mets.File{}
	for _, file := range v.Main.Files() {
		listed[file.Path] = file
	}
	present, err := v.removeDisplaced()
	if err != nil {
		return err
	}
	for _, file := range v.state.files {
		if earlier := listed[file.PackagePath]; present[file.PackagePath] && earlier.Size == file.Size && earlier.Created.Equal(file.ModTime) {
			continue
		}
		source, err := os.Open(file.Path)
		if err != nil {
			return err
		}
		err = v.WriteStream(file.PackagePath, func(w io.Writer) error {
			_, err := io.Copy(w, v.job.Meter.Limited(ctx, source))
			return err
		})
		source.Close()
		if err != nil {
			return err
		}
		v.Modified[file.PackagePath] = file.ModTime
	}
	return nil
}

// removeDisplaced drops the files whose place a folder has taken, or the reverse; earlier versions keep them.
// It returns the paths that stay.
func (v *harvestVersion) removeDisplaced() (map[string]bool, error) {
	files := map[string]bool{}
	folders := map[string]bool{}
	present := map[string]bool{}
	for _, file := range v.state.files {
		files[file.PackagePath] = true
		for dir := path.Dir(file.PackagePath); dir != "."; dir = path.Dir(dir) {
			folders[dir] = true
		}
	}
	for _, file := range v.Files() {
		displaced := folders[file.Path]
		for dir := path.Dir(file.Path); dir != "."; dir = path.Dir(dir) {
			displaced = displaced || files[dir]
		}
		present[file.Path] = !displaced
		if displaced {
			if err := v.Remove(file.Path); err != nil {
				return nil, err
			}
		}
	}
	return present, nil
}

func (v *harvestVersion) completion(ctx context.Context) (*completion.Completion, error) {
	c := &completion.Completion{
		Harvest: v.Harvest, Institution: v.Main.Header().Institution, Scratch: v.Scratch,
		Bibliography: v.job.Bibliography,
		Create:       func(rel string, write func(io.Writer) error) error { return v.WriteStream("data/"+rel, write) },
	}
	files := v.Files()
	for _, file := range files {
		if strings.HasPrefix(file.Path, "data/") {
			c.Kept.Files = append(c.Kept.Files, sip.StoredFile(file.Path, file.Size))
		}
	}
	c.Open = func(file sip.File) (fs.File, error) { return files.FS(ctx).Open(file.PackagePath) }
	for _, known := range v.state.containers {
		if err := v.addMember(ctx, c, known); err != nil {
			return nil, err
		}
	}
	if !v.closing && len(c.Members) > 0 {
		peek(ctx, &c.Members[0], v.state.containers)
	}
	return c, nil
}
