package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/storage/journal"
	"example.org/ltp/internal/storage/store"
	"example.org/ltp/internal/version"
	"example.org/ltp/mets"
	"example.org/ltp/packages"
	"example.org/ltp/premis"
	"example.org/ltp/validate"
)

// nextVersion is a version of a package on its way through the stages that every job shares:
// it gets files and events, then is bound, validated, sealed and committed.
type nextVersion struct {
	*store.Draft
	archive *Archive
	aip     *packages.AIP
	harvest journal.Harvest
	// scratch is for files that do not belong to the package.
	scratch string
	// modified holds the times of files that were copied from the harvest.
	modified map[string]time.Time
}

// unspecifiedInstitution stands in METS and info.xml when neither the settings nor harvest.xml give a code.
const unspecifiedInstitution = "unspecified"

// beginVersion starts the version that follows base, or with a nil base the first.
// The caller discards it in the end, whether it was committed or not.
func (a *Archive) beginVersion(ctx context.Context, id string, harvest journal.Harvest, base *storedPackage) (*nextVersion, error) {
	if base != nil {
		if err := a.checkNewest(ctx, base.Object); err != nil {
			return nil, err
		}
	}
	area, err := a.staging()
	if err != nil {
		return nil, err
	}
	dir, err := area.NewDir(id)
	if err != nil {
		return nil, err
	}
	v := &nextVersion{archive: a, harvest: harvest, scratch: area.Dir(), modified: map[string]time.Time{}}
	var object *store.Object
	if base != nil {
		object, v.aip = base.Object, base.aip
	} else {
		header := mets.Header{ID: id, Type: mets.Container, Institution: a.institutionCode(harvest), Created: a.now()}
		if id == harvest.ID {
			header.Type = mets.Harvest
		}
		v.aip = packages.New(header)
	}
	v.Draft, err = a.repo.Store.NewDraft(dir, id, object)
	return v, err
}

func (a *Archive) institutionCode(harvest journal.Harvest) string {
	return cmp.Or(harvest.Flags.InstitutionCode, a.repo.Settings.InstitutionCode, harvest.Institution, unspecifiedInstitution)
}

func (v *nextVersion) institutionName() string {
	return cmp.Or(v.harvest.Flags.InstitutionName, v.archive.repo.Settings.InstitutionName)
}

// discard clears the staging folder. What it cannot remove goes with the process's whole area.
func (v *nextVersion) discard() { _ = v.Discard() }

// participant is an agent with its part in an event.
type participant struct {
	premis.Agent
	role string
}

func software(name, release string) participant {
	if release != "" {
		name += "-" + release
	}
	return participant{Agent: premis.Agent{ID: name, Name: name, Type: "software"}, role: "software"}
}

func thisProgram() participant { return software("ltp", version.Number) }

func person(name string) participant {
	return participant{Agent: premis.Agent{ID: "person-" + name, Name: name, Type: "person"}, role: "authorizer"}
}

func (v *nextVersion) institution() participant {
	code := v.archive.institutionCode(v.harvest)
	name := cmp.Or(v.institutionName(), code)
	return participant{Agent: premis.Agent{ID: code, Name: name, Type: "organization"}, role: "implementer"}
}

// addEvent records an event and its agents. Unless given, the time is now and the outcome
// follows from the findings.
func (v *nextVersion) addEvent(event premis.Event, agents ...participant) (id string) {
	if event.Time.IsZero() {
		event.Time = v.archive.now()
	}
	event.Notes.Findings = asText(event.Notes.Findings)
	event.Outcome = cmp.Or(event.Outcome, outcomeOf(event.Notes.Findings))
	for _, agent := range agents {
		agent.ID = safe.Name(agent.ID)
		v.aip.Technical.AddAgent(agent.Agent)
		event.Agents = append(event.Agents, premis.AgentLink{ID: agent.ID, Role: agent.role})
	}
	return v.aip.Technical.AddEvent(event)
}

func outcomeOf(findings []finding.Finding) premis.Outcome {
	switch {
	case finding.HasError(findings):
		return premis.Failed
	case slices.ContainsFunc(findings, func(f finding.Finding) bool { return f.Severity == finding.Warning }):
		return premis.Warning
	}
	return premis.OK
}

// asText escapes what JSON would lose of names and messages that are not UTF-8. The result is never nil.
func asText(findings []finding.Finding) []finding.Finding {
	escaped := make([]finding.Finding, len(findings))
	for i, f := range findings {
		f.File, f.Message = safe.Name(f.File), safe.Name(f.Message)
		escaped[i] = f
	}
	return escaped
}

// seal binds and validates the package, and makes it durable in staging. The store reads every
// new file back, so validation can take the digests on trust.
func (v *nextVersion) seal(ctx context.Context, message string) error {
	binding := packages.Binding{
		Collection: v.harvest.Name, Institution: v.institutionName(), Time: v.archive.now(),
		Write: func(path string, data []byte) error {
			_, err := v.WriteFile(path, data)
			return err
		},
	}
	for _, file := range v.Files() {
		binding.Files = append(binding.Files, packages.File{Path: file.Path, Size: file.Size, MD5: file.MD5, Modified: v.modified[file.Path]})
	}
	if err := v.aip.Bind(binding); err != nil {
		return err
	}

	digests := map[string]validate.Digests{}
	for _, file := range v.Files() {
		digests[file.Path] = validate.Digests{Size: file.Size, MD5: file.MD5, SHA256: file.SHA256}
	}
	findings, err := validate.Package(ctx, v.FS(), digests)
	if err != nil {
		return err
	}
	if fault, found := finding.FirstError(findings); found {
		return fmt.Errorf("the new package failed its validation and was not stored: %s", fault)
	}
	return v.Seal(ctx, store.Version{Created: binding.Time, Message: message, User: v.institution().Name})
}

// commit seals the version and moves it into the store. The caller records the entry.
// The error is store.ErrConflict if another run was quicker.
func (v *nextVersion) commit(ctx context.Context, message string) (journal.Entry, error) {
	if err := v.seal(ctx, message); err != nil {
		return journal.Entry{}, err
	}
	id, number, err := v.archive.repo.Store.Commit(v.Dir(), v.scratch)
	return v.archive.commitEntry(id, number, v.harvest.ID, v.aip.Main.Description().Title), err
}

// againOnConflict repeats a step whose commit another run came before, so that it looks at that version.
func againOnConflict(step func() error) (err error) {
	for range 5 {
		if err = step(); !errors.Is(err, store.ErrConflict) {
			break
		}
	}
	return err
}

func (a *Archive) commitEntry(id string, version int, harvest, name string) journal.Entry {
	return journal.Entry{Time: a.now().UTC(), Commit: &journal.Commit{ID: id, Version: version, Harvest: harvest, Name: name}}
}

// adopt finishes the commit of a package that was found in the store, in case its run died in
// the middle. It returns the entry that the catalog still lacks, if any.
func (a *Archive) adopt(ctx context.Context, p *storedPackage, harvest string) ([]journal.Entry, error) {
	area, err := a.staging()
	if err != nil {
		return nil, err
	}
	if err := a.repo.Store.RollForward(p.ID, area.Dir()); err != nil {
		return nil, err
	}
	if listed, err := a.repo.Catalog.Package(ctx, p.ID); err == nil && listed.Version == p.Head && !listed.Stored.IsZero() {
		return nil, nil
	}
	return []journal.Entry{a.commitEntry(p.ID, p.Head, harvest, p.aip.Main.Description().Title)}, nil
}
