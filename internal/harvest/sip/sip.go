// Package sip finds the containers, logs and descriptions in a harvest's folder. It never writes.
package sip

import (
	"cmp"
	"errors"
	"io/fs"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"example.org/ltp/internal/digests"
	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/harvestxml"
	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/usertext"
	"example.org/ltp/internal/xmlio"
)

// Options adjust Discover.
type Options struct {
	// Logs is a folder laid out like logs/, whose files count as if they stood there.
	Logs string
	// Encoding is that of harvest.xml, where its bytes leave doubt.
	Encoding string
}

// SIP is what a harvest's folder holds. Containers and Files are in the order of their Rel.
type SIP struct {
	Dir        string              // absolute
	Single     bool                // Dir is one container, and no folder
	Bags       []string            // the folders that are BagIt bags; "." is Dir
	Harvest    *harvestxml.Harvest // nil without a usable harvest.xml
	Containers []Container
	Files      []File
	// Findings are those of the whole harvest. An error among them refuses it.
	Findings []finding.Finding

	// listed is when Discover began, and watched has the folders and lists that it read, by their Path.
	listed  time.Time
	watched map[string]stamp
}

// Container is an ARC, WARC or WACZ file, or one that ought to be there.
type Container struct {
	Path       string // absolute
	Rel        string // slash path below the harvest's folder, unescaped
	File       string // last part of Rel
	StoredName string
	Size       int64
	ModTime    time.Time
	Open       bool // the crawler had not finished it
	Listed     *harvestxml.File
	// Checksums are the supplied ones, apart from the MD5 in Listed.
	Checksums []digests.Claim
	// Missing is set when there is no file to read; Findings say why.
	Missing bool
	// Findings are those known without reading the file. An error among them holds it.
	Findings []finding.Finding
}

// File is any other file that the harvest package keeps.
type File struct {
	Path        string // absolute
	Rel         string // slash path below the harvest's folder, unescaped; "logs/..." for Options.Logs
	PackagePath string // escaped, unique, below data/
	Role        Role
	Size        int64
	ModTime     time.Time
	Checksums   []digests.Claim // for CheckFiles
}

// Role tells what a File is. Index and CrawlLog go by the name, wherever the file stands.
type Role int

// The roles.
const (
	Other        Role = iota
	HarvestXML        // the list of containers
	Index             // CDX or CDXJ, perhaps gzipped
	CrawlArchive      // tar archive of logs
	Description       // MODS in dmdsec
	CrawlLog          // loose log, report or settings of the crawler
)

// Discover lists a harvest's folder, or takes a single container, and compares it with harvest.xml and
// the lists of checksums. It fails only when the system does; what is wrong with the harvest is in the
// findings. Stored names are those of a first ingest until AssignNames is told otherwise.
func Discover(dir string, opts Options) (*SIP, error) {
	abs, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	s := &SIP{Dir: abs, listed: time.Now(), watched: map[string]stamp{}}
	w, err := s.walk(opts.Logs)
	if err != nil {
		return nil, err
	}
	s.promoteLooseHarvestXML()
	if err := s.readHarvestXML(usertext.Encoding(opts.Encoding)); err != nil {
		return nil, err
	}
	if s.Harvest != nil {
		s.compareWithList(w.aliases)
	}
	if err := s.readLists(w); err != nil {
		return nil, err
	}
	if s.Single {
		s.dropOtherLists(w.near)
	}
	slices.SortStableFunc(s.Containers, func(a, b Container) int { return cmp.Compare(a.Rel, b.Rel) })
	slices.SortStableFunc(s.Files, func(a, b File) int { return cmp.Compare(a.Rel, b.Rel) })
	s.assignPackagePaths()
	s.AssignNames(nil)
	s.checkForContainers()
	return s, nil
}

// WithRole returns the files that have one of the roles.
func (s *SIP) WithRole(roles ...Role) []File {
	var files []File
	for _, f := range s.Files {
		if slices.Contains(roles, f.Role) {
			files = append(files, f)
		}
	}
	return files
}

func (s *SIP) report(f finding.Finding, file string) {
	s.Findings = append(s.Findings, f.In(safe.Name(file)))
}

// Claims returns all supplied checksums of the container.
func (c *Container) Claims() []digests.Claim {
	if c.Listed == nil {
		return c.Checksums
	}
	return digests.WithListedMD5(c.Listed.MD5, c.Checksums)
}

func (c *Container) report(f finding.Finding) {
	c.Findings = append(c.Findings, f.In(safe.Name(c.Rel)))
}

// promoteLooseHarvestXML takes a harvest.xml beside the containers when logs has none. Passing it
// over would give the harvest another identifier and leave its checksums unused.
func (s *SIP) promoteLooseHarvestXML() {
	if len(s.WithRole(HarvestXML)) > 0 {
		return
	}
	for i, f := range s.Files {
		if !strings.Contains(f.Rel, "/") && isHarvestXML(f.Rel) {
			s.Files[i].Role = HarvestXML
		}
	}
}

func (s *SIP) readHarvestXML(encoding usertext.Encoding) error {
	files := s.WithRole(HarvestXML)
	if len(files) == 0 {
		return nil
	}
	if len(files) > 1 {
		s.report(finding.Errorf(CodeSeveralHarvestXML, "%s and %s both describe the harvest; keep one and move the rest out of the folder",
			safe.Name(files[0].Path), safe.Name(files[1].Path)), files[1].Rel)
		return nil
	}
	h, err := harvestxml.Read(files[0].Path, encoding)
	bad, isBad := errors.AsType[*xmlio.Error](err)
	switch {
	case isBad:
		s.report(finding.Errorf(CodeBadHarvestXML, "%v; correct the file, or move it out of the folder to have a new one made", bad), files[0].Rel)
	case errors.Is(err, fs.ErrPermission):
		s.report(unreadable(), files[0].Rel)
	case err != nil:
		return err
	case h.ID == "":
		s.report(finding.Errorf(CodeBadIdentifier, "there is no dc:identifier in the dmdSec DCMD_CRAWL_0001; add the harvest's identifier"), files[0].Rel)
	case !harvestxml.ValidID(h.ID):
		s.report(finding.Errorf(CodeBadIdentifier, `dc:identifier %.140q cannot name a package; use 4 to 128 ASCII letters, digits, ".", "_" and "-", `+
			`beginning with a letter or digit and without ".."`, h.ID), files[0].Rel)
	default:
		s.Harvest = h
	}
	return nil
}

func (s *SIP) checkForContainers() {
	packed := ""
	for _, f := range s.Files {
		if compression := packingOf(f); compression != "" {
			packed = cmp.Or(packed, f.Rel)
			s.report(finding.Warnf(CodePackedContainers, "it is packed with %s, so it is kept as a plain file and its captures are not read; "+
				"unless its containers are in the folder as well, unpack it there", compression), f.Rel)
		}
	}
	if finding.HasError(s.Findings) || slices.ContainsFunc(s.Containers, func(c Container) bool { return !c.Missing }) {
		return
	}
	advice := "give the folder that holds the containers"
	if len(s.Containers) > 0 {
		advice = safe.Name(s.Containers[0].Rel) + " and all others that should be are missing; check that their storage is mounted and the copy is complete"
	} else if packed != "" {
		advice = "unpack " + safe.Name(packed) + " first"
	}
	s.report(finding.Errorf(CodeNoContainers, "no ARC, WARC or WACZ file is in the folder; %s", advice), s.Dir)
}

// Has reports whether the SIP has a file of this role in its proper place, and not an empty one.
func (s *SIP) Has(role Role) bool {
	return slices.ContainsFunc(s.Files, func(f File) bool {
		return f.Role == role && f.Size > 0 && (role == HarvestXML || !strings.HasPrefix(f.PackagePath, "data/other/"))
	})
}

// Incomplete returns an error finding for each part that a complete SIP has and this one lacks.
func (s *SIP) Incomplete() []finding.Finding {
	var missingParts []finding.Finding
	need := func(role Role, what, where, advice string) {
		if !s.Has(role) {
			missingParts = append(missingParts, finding.Errorf(CodeIncomplete, "the SIP has no %s; %s, or leave out --strict", what, advice).In(path.Join("logs", where)))
		}
	}
	need(HarvestXML, "harvest.xml", "harvest.xml", "run ltp preingest")
	need(Index, "index (*.cdx)", "index", "run ltp preingest")
	if slices.ContainsFunc(s.Containers, func(c Container) bool { return !arcName.MatchString(c.File) }) {
		need(CrawlArchive, "archive of the crawler's logs (*.tar.gz)", "crawl", "put the logs into the folder and run ltp preingest")
	}
	return missingParts
}
