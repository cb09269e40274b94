package pipeline

import (
	"context"
	"fmt"
	"io"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/bibliography"
	"example.org/ltp/internal/harvest/harvestxml"
	"example.org/ltp/internal/harvest/sip"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/repository"
	"example.org/ltp/mets"
	"example.org/ltp/premis"
)

// harvestVersion builds a version of a harvest's package: the first, ahead of the containers,
// or a closing one, from the stored packages.
type harvestVersion struct {
	*nextVersion
	state   *harvestState
	closing bool

	links    []mets.Member
	findings []finding.Finding
}

// build fills the version, and reports whether it holds anything new.
func (v *harvestVersion) build(ctx context.Context) (needed bool, err error) {
	events := v.aip.Technical.Events()
	wasGenerated := lastGenerated(events)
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
		description, err = c.run(ctx)
	} else {
		description, err = c.describe(ctx)
	}
	if err != nil {
		return false, err
	}
	v.findings = asText(slices.Concat(c.findings, v.state.remarks))

	skips := v.unrecordedSkips(events)
	needed = v.Changed() || !slices.Equal(v.links, v.aip.Main.Members()) || len(skips) > 0 ||
		description.Title != v.aip.Main.Description().Title || hasNewWarning(events, v.findings)

	about := []string{v.state.ID}
	v.aip.Main.SetDescription(c.modsOf(description))
	v.aip.Main.SetObjects([]premis.Object{{ID: v.state.ID, Level: premis.LevelPreservation, LevelDate: v.aip.Main.Header().Created}})
	v.aip.Main.SetMembers(v.links)
	if len(c.supplied) > 0 || len(wasGenerated) > 0 {
		creation := premis.Event{Type: premis.Creation, Detail: "creation/SIP_completion", Objects: about}
		for _, rel := range c.supplied {
			creation.Notes.Generated = append(creation.Notes.Generated, "data/"+rel)
		}
		v.addEvent(creation, thisProgram())
	}
	v.addEvent(premis.Event{Type: premis.Digest, Detail: "MD5 and SHA-256", Objects: about}, thisProgram())
	v.addEvent(premis.Event{
		Type: premis.Validation, Detail: "the SIP", Notes: premis.Notes{Findings: slices.Concat(v.state.Findings, v.findings)}, Objects: about,
	}, thisProgram())
	for _, skipped := range skips {
		v.addDecision(*skipped.Decision, skipped.StoredName, about, skipped.Findings)
	}
	v.addEvent(premis.Event{Type: premis.Ingestion, Detail: fmt.Sprintf("containers linked: %d", len(v.links)), Objects: about},
		thisProgram(), v.institution())
	return needed, nil
}

func lastGenerated(events []premis.Event) []string {
	if len(events) == 0 {
		return nil
	}
	return events[lastIndex(events, premis.Creation)].Notes.Generated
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
		if c.State == journal.Skipped && c.Decision != nil && recorded[decisionDetail(*c.Decision, c.StoredName)] != c.Decision.Time.Unix() {
			skips = append(skips, c)
		}
	}
	return skips
}

// copyFiles takes in the harvest's files, except those that METS lists with the same size and time.
func (v *harvestVersion) copyFiles(ctx context.Context) error {
	listed := map[string]mets.File{}
	for _, file := range v.aip.Main.Files() {
		listed[file.Path] = file
	}
	present, err := v.makeWay()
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
		err = v.writeStream(file.PackagePath, func(w io.Writer) error {
			_, err := io.Copy(w, v.archive.paced(ctx, source))
			return err
		})
		source.Close()
		if err != nil {
			return err
		}
		v.modified[file.PackagePath] = file.ModTime
	}
	return nil
}

// makeWay drops the files whose place a folder has taken, or the reverse; earlier versions keep them.
// It returns the paths that stay.
func (v *harvestVersion) makeWay() (map[string]bool, error) {
	files, folders, present := map[string]bool{}, map[string]bool{}, map[string]bool{}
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
		if present[file.Path] = !displaced; displaced {
			if err := v.Remove(file.Path); err != nil {
				return nil, err
			}
		}
	}
	return present, nil
}

func (v *harvestVersion) completion(ctx context.Context) (*completion, error) {
	a := v.archive
	c := &completion{
		harvest: v.harvest, folder: v.harvest.Name, institution: v.aip.Main.Header().Institution, scratch: v.scratch,
		catalogue: bibliography.Open(a.repo.FS, a.repo.Path(repository.BibliographyDir)),
		create: func(rel string, write func(io.Writer) error) error {
			return v.writeStream("data/"+rel, write)
		},
	}
	if len(v.harvest.Folders) > 0 {
		c.folder = filepath.Base(string(v.harvest.Folders[0].Dir))
	}
	for _, file := range v.Files() {
		if strings.HasPrefix(file.Path, "data/") {
			c.kept.Files = append(c.kept.Files, sip.StoredFile(file.Path, file.Content, file.Size))
		}
	}
	for _, known := range v.state.containers {
		if err := v.addMember(ctx, c, known); err != nil {
			return nil, err
		}
	}
	if !v.closing && len(c.members) > 0 {
		c.members[0].peek(ctx, v.state.containers)
	}
	return c, nil
}
