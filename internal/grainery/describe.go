package grainery

import (
	"cmp"
	"context"
	"fmt"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"example.org/ltp/internal/harvest/naming"
	"example.org/ltp/internal/harvest/sip"
	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/store"
)

// indexColumns is the number of columns in a package's CDX file.
const indexColumns = 11

func header(recType string, p catalog.Described) Header {
	return Header{
		RecType: recType, Author: Text(p.Details.Institution), Date: timeText(cmp.Or(p.Stored, p.Updated)), Standard: "Grainery 0.4",
	}
}

// containerID is the UUID of the warcinfo record, or for want of one that of the package.
func containerID(p catalog.Described) string {
	if id, err := uuid.Parse(strings.Trim(p.Details.Header.RecordID, "<>")); err == nil {
		return id.String()
	}
	return p.ID
}

func indexID(p catalog.Described) string {
	return uuid.NewSHA1(uuid.NameSpaceURL, []byte("ltp:"+p.ID+"/cdx")).String()
}

func (s Source) home(p catalog.Described) home {
	return home{packageID: p.ID, store: safe.Name(s.Store.Root()), dir: safe.Name(s.Store.Dir(p.ID))}
}

// files returns nothing for a package that is lost or damaged, which an audit reports.
func (s Source) files(ctx context.Context, p catalog.Described) store.Files {
	object, err := s.Store.Object(ctx, p.ID)
	if err != nil {
		return nil
	}
	return object.Files(object.Head)
}

// revision describes one file's fixity: stored is its MD5, and found that of the last audit.
func (s Source) revision(p catalog.Described, stored, found string, remarks ...string) Revision {
	if !p.Damaged && !p.Audited.IsZero() && stored != found && stored != "" {
		// A later version has replaced the file that was audited.
		p.Stored = p.Updated
		p.Audited = time.Time{}
		found = ""
	}
	for _, problem := range p.Problems {
		remark := fmt.Sprintf("%s: %s", safe.Name(string(problem.File)), problem.Kind)
		if problem.Replica != "" {
			remark += " in the replica " + safe.Name(string(problem.Replica))
		}
		remarks = append(remarks, remark)
	}
	state := s.Schedule.State(p.Package)
	if state == catalog.First {
		found = stored // the hash that was taken last is the first
	}
	return Revision{
		Validation: Validation{
			Date: timeText(p.Checked()), Status: Text(state), Deadline: timeText(s.Schedule.Deadline(p.Package)),
			HashOrig: Text(stored), HashLast: Text(found),
		},
		Commentaries: Commentaries{Exists: len(remarks) > 0, Text: Text(strings.Join(remarks, "; "))},
	}
}

func (s Source) harvest(ctx context.Context, p catalog.Described, members []catalog.Described) (Harvest, error) {
	submitted, err := s.Catalog.Harvest(ctx, p.ID)
	if err != nil {
		return Harvest{}, err
	}
	name := naming.Parse(p.HarvestName)
	h := Harvest{
		Header: header("harvest", p),
		Harvest: HarvestFacts{
			Prefix: Prefix{Name: Text(p.HarvestName), Type: Text(name.Type), Suffix: append([]string{}, name.Suffix...)},
			Date:   timeText(p.FirstCapture), ID: Text(naming.HarvestID(p.HarvestName)), Containers: len(members),
		},
		Crawl: crawlOf(s.files(ctx, p)),
		Paths: HarvestPaths{IndexIDs: []string{}, ContainerIDs: []string{}, Files: []string{}},
		about: appAbout{Description: Text(p.Details.Description)},
		home:  s.home(p),
	}
	names := make([]naming.Container, len(members))
	for i, member := range members {
		h.add(member)
		names[i] = naming.Container{File: member.Name, IsPartOf: member.Details.Header.IsPartOf}
	}
	var remarks []string
	if len(submitted.Folders) > 0 {
		folder := safe.Name(filepath.Base(string(submitted.Folders[0].Dir)))
		h.Harvest.Prefix.FromFolder = Text(folder)
	}
	for _, disagreement := range naming.Compare(names) {
		remarks = append(remarks, disagreement.Message)
	}
	h.Revision = s.revision(p, "", "", remarks...)
	return h, nil
}

// add enters a container. Of what they all repeat, the first that says it is believed.
func (h *Harvest) add(member catalog.Described) {
	h.Harvest.Size += member.Details.Original.Size
	h.Paths.IndexIDs = append(h.Paths.IndexIDs, indexID(member))
	h.Paths.ContainerIDs = append(h.Paths.ContainerIDs, containerID(member))
	h.Paths.Files = append(h.Paths.Files, member.Name)
	said := member.Details.Header
	prefix := &h.Harvest.Prefix
	prefix.FromWarcinfo = cmp.Or(prefix.FromWarcinfo, Text(said.IsPartOf))
	prefix.FromFiles = cmp.Or(prefix.FromFiles, Text(naming.Prefix(member.Name)))
	h.about.Operator = cmp.Or(h.about.Operator, Text(said.Operator))
	h.about.Publisher = cmp.Or(h.about.Publisher, Text(said.Publisher))
	h.about.Audience = cmp.Or(h.about.Audience, Text(said.Audience))
	h.about.Robots = cmp.Or(h.about.Robots, Text(said.Robots))
}

func crawlOf(files []store.File) Crawl {
	const folder = "data/crawl"
	crawl := Crawl{Files: []string{}}
	for _, file := range files {
		if name, found := strings.CutPrefix(file.Path, folder+"/"); found {
			crawl.Logs = true
			crawl.Path = folder
			crawl.Files = append(crawl.Files, name)
		}
	}
	return crawl
}

func (s Source) container(ctx context.Context, p catalog.Described) (Container, Index) {
	files := s.files(ctx, p)
	details := p.Details
	said := p.Details.Header
	place := func(logical string) Place {
		folder := s.Store.Dir(p.ID)
		if file, found := files.Find(logical); found {
			folder = filepath.Join(folder, path.Dir(file.Entry))
		}
		return Place{Absolute: Text(safe.Name(folder)), ParentDir: Text(filepath.Base(folder))}
	}
	known := func(n int64) Number {
		if details.Unreadable {
			return Unknown
		}
		return Number(n)
	}
	var remarks []string
	if found := path.Base(details.OriginalName); found != p.Name {
		remarks = append(remarks, "found as "+found)
	}
	id := Text(containerID(p))
	harvestID := Text(naming.HarvestID(p.HarvestName))
	c := Container{
		Header: header("container", p),
		Container: ContainerFacts{File: Text(p.Name), ID: id, HostName: Text(said.Hostname), Origin: Origin{
			IsPartOf: Text(said.IsPartOf), IP: Text(said.IP), ContentLength: cmp.Or(Number(said.BlockLength), Unknown),
			Operator: Text(said.Operator), Publisher: Text(said.Publisher), Audience: Text(said.Audience), Robots: Text(said.Robots),
			Date: timeText(origin(p)), Size: known(details.Original.Size),
		}},
		Type:     ContainerType{Format: Text(said.Format), ConformsTo: Text(said.ConformsTo), RecordType: "warcinfo", MIME: "application/warc"},
		Paths:    ContainerPaths{Basic: place(details.Original.Path), HarvestID: harvestID, IndexID: Text(indexID(p))},
		Revision: s.revision(p, details.Original.MD5, p.LastAudit.MD5, remarks...),
		software: Text(said.Software),
		home:     s.home(p),
	}
	index := Index{
		Header: header("cdx", p),
		Index: IndexFacts{
			File: Text(sip.Stem(p.Name) + ".cdx"), WARC: Text(p.Name), Exists: details.Index.Path != "", ID: c.Paths.IndexID,
			Size: known(details.Index.Size), Columns: known(indexColumns), Lines: known(details.Captures + 1),
		},
		Paths:    IndexPaths{Basic: place(details.Index.Path), ContainerID: id, HarvestID: harvestID},
		Revision: s.revision(p, details.Index.MD5, p.LastAudit.IndexMD5),
		home:     c.home,
	}
	if isARC(p.Name, files) {
		c.Type.RecordType = "filedesc"
		c.Type.MIME = "application/x-internet-archive"
		index.Index.WARC = Text(sip.MigrationName(p.Name))
	} else if _, hasCopy := files.Find("data/" + sip.MigrationName(p.Name)); hasCopy {
		index.Index.WARC = Text(sip.MigrationName(p.Name))
	}
	return c, index
}

// isARC goes by the table of offsets, which only a migrated container has, and by the name if the files are not known.
func isARC(name string, files []store.File) bool {
	if len(files) == 0 {
		return sip.IsARCName(name)
	}
	return slices.ContainsFunc(files, func(f store.File) bool { return f.Path == "amdSec/"+sip.Stem(name)+".offsets.tsv" })
}
