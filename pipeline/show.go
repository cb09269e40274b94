package pipeline

import (
	"cmp"
	"context"
	"slices"
	"time"

	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/mets"
	"example.org/ltp/validate"
)

// PackageDetails is all that is on record of a package's newest version.
type PackageDetails struct {
	Package
	Description []Statement      `json:"description"`
	Versions    []PackageVersion `json:"versions"`
	Files       []PackageFile    `json:"files"`
	// Formats counts a container's payloads, or those of all of a harvest's containers.
	Formats []FormatCount `json:"formats"`
	// Events are in the order of time.
	Events []Event `json:"events"`
	// Containers lists the IDs that a harvest links to.
	Containers []string `json:"containers,omitempty"`
	// Fixity is the state that the audits have left, and AuditBy the date for the next.
	Fixity  FixityState `json:"fixity"`
	AuditBy time.Time   `json:"audit_by"`
	// Audits holds audits and repairs in the order of time.
	Audits []AuditEvent `json:"audits"`
	// Unreadable says why the store could not give the package. All that it alone knows is then empty.
	Unreadable string `json:"unreadable,omitempty"`
}

// Statement is one line of a description.
type Statement struct {
	Label string `json:"label"`
	Text  string `json:"text"`
}

// PackageVersion is one step of a package's history.
type PackageVersion struct {
	Version int       `json:"version"`
	Created time.Time `json:"created"`
	Message string    `json:"message"`
}

// PackageFile is a file of a package. PUIDs and Level are set for container files.
type PackageFile struct {
	Path   string   `json:"path"`
	Size   int64    `json:"size"`
	MD5    string   `json:"md5"`
	SHA256 string   `json:"sha256"`
	PUIDs  []string `json:"puids,omitempty"`
	Level  string   `json:"level,omitempty"`
}

// FormatCount is how much there is of one format.
type FormatCount struct {
	PUID  string `json:"puid"`
	Name  string `json:"name"`
	Count int64  `json:"count"`
	Bytes int64  `json:"bytes"`
}

// Event is a PREMIS event.
type Event struct {
	Type     string             `json:"type"`
	Time     time.Time          `json:"time"`
	Detail   string             `json:"detail"`
	Outcome  string             `json:"outcome"`
	Agents   []string           `json:"agents"`
	Notes    []string           `json:"notes,omitempty"`
	Findings []validate.Finding `json:"findings"`
}

// Show reads a package, named by its ID, the beginning of that, or its name. For one that is
// lost or damaged it returns, beside the error, what the catalog knows.
func (a *Archive) Show(ctx context.Context, name string) (PackageDetails, error) {
	listed, err := a.repo.Catalog.ResolvePackage(ctx, name)
	if err != nil {
		return PackageDetails{}, err
	}
	details, err := a.catalogDetails(ctx, listed)
	if err != nil {
		return PackageDetails{}, err
	}
	p, err := a.openPackage(listed.ID)
	if CauseOf(err) == Content {
		details.Unreadable = safe.Name(err.Error())
		return details, contentErrorf("%w; run `ltp repair %s`", err, listed.ID)
	} else if err != nil {
		return PackageDetails{}, err
	}
	details.Description, details.Files, details.Events = p.statements(), p.describedFiles(), eventsOf(p.aip.Technical)
	for _, version := range p.Versions() {
		details.Versions = append(details.Versions, PackageVersion{Version: version.Number, Created: version.Created, Message: version.Message})
	}
	for _, member := range p.aip.Main.Members() {
		details.Containers = append(details.Containers, member.ID)
	}
	return details, nil
}

func (a *Archive) catalogDetails(ctx context.Context, listed catalog.Package) (details PackageDetails, err error) {
	schedule := a.schedule()
	details = PackageDetails{Package: a.packageOf(listed), Fixity: FixityState(schedule.State(listed)), AuditBy: schedule.Deadline(listed)}
	if details.Audits, err = a.auditHistory(ctx, listed.ID); err != nil {
		return details, err
	}
	count := a.repo.Catalog.Counts
	if listed.Kind == catalog.KindHarvest {
		count = a.repo.Catalog.Totals
	}
	counts, err := count(ctx, listed.ID)
	details.Formats = formatCounts(counts, catalog.Formats)
	return details, err
}

func formatCounts(counts []catalog.Count, kind catalog.CountKind) []FormatCount {
	formats := []FormatCount{}
	for _, c := range counts {
		if c.Kind == kind {
			formats = append(formats, FormatCount{PUID: c.Key, Name: c.Name, Count: c.Count, Bytes: c.Bytes})
		}
	}
	return formats
}

func (p *storedPackage) statements() []Statement {
	description, original := p.aip.Main.Description(), originalObject(p.aip)
	statements := []Statement{
		{"found as", original.OriginalName}, {"type", description.Genre}, {"frequency", description.Frequency}, {"description", description.Abstract},
	}
	for _, note := range description.Notes {
		statements = append(statements, Statement{cmp.Or(note.Type, "note"), note.Text})
	}
	for _, property := range original.Properties {
		statements = append(statements, Statement{property.Type, property.Value})
	}
	return slices.DeleteFunc(statements, func(s Statement) bool { return s.Text == "" })
}

func (p *storedPackage) describedFiles() []PackageFile {
	objects := p.aip.FileObjects()
	files := make([]PackageFile, len(p.files))
	for i, file := range p.files {
		files[i] = PackageFile{Path: file.Path, Size: file.Size, MD5: file.MD5, SHA256: file.SHA256}
		for _, object := range objects {
			if object.SHA256 != file.SHA256 {
				continue
			}
			files[i].Level = object.Level
			for _, format := range slices.Concat(object.Layers...) {
				files[i].PUIDs = append(files[i].PUIDs, format.PUID)
			}
		}
	}
	return files
}

func eventsOf(document *mets.Document) []Event {
	names := map[string]string{}
	for _, agent := range document.Agents() {
		names[agent.ID] = agent.Name
	}
	var events []Event
	for _, e := range document.Events() {
		event := Event{
			Type: string(e.Type), Time: e.Time, Detail: e.Detail, Outcome: string(e.Outcome), Notes: e.Notes.Text, Findings: asText(e.Notes.Findings),
		}
		for _, link := range e.Agents {
			event.Agents = append(event.Agents, names[link.ID])
		}
		events = append(events, event)
	}
	slices.SortStableFunc(events, func(a, b Event) int { return a.Time.Compare(b.Time) })
	return events
}
