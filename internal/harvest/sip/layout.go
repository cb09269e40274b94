package sip

import (
	"cmp"
	"path"
	"regexp"
	"slices"
	"strings"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/safe"
)

var (
	containerName = regexp.MustCompile(`(?i)\.(w?arc(\.gz)?|warc\.zstd?|wacz)(\.open|\.invalid)*$`)
	arcName       = regexp.MustCompile(`(?i)\.arc(\.gz)?(\.open|\.invalid)*$`)
	packedName    = regexp.MustCompile(`(?i)\.(?:w?arc|wacz)(?:\.gz)?\.([0-9a-z]+)(?:\.open|\.invalid)*$`)
	indexName     = regexp.MustCompile(`(?i)\.cdxj?(\.gz)?$`)
	archiveName   = regexp.MustCompile(`(?i)\.(tar\.gz|tgz|tar)$`)
	// Heritrix appends a checkpoint or a time to the logs it rotates.
	crawlLogName = regexp.MustCompile(`(?i)(\.log(\.?(cp)?[0-9][0-9-]*)?(\.gz)?|-report\.txt|\.cxml|recover\.gz|surts\.dump|` +
		`^(order\.xml|seeds\.txt|state\.job|crawl-manifest\.txt|heritrix_out\.log|wget-log))$`)
)

var compressions = map[string]string{
	"bz2": "bzip2", "bz": "bzip2", "bzip2": "bzip2", "bz3": "bzip3", "xz": "xz", "lzma": "LZMA", "lz": "lzip", "lz4": "LZ4", "lzo": "LZO",
	"br": "Brotli", "z": "compress", "sz": "Snappy", "snappy": "Snappy", "zst": "Zstandard", "gz": "gzip",
	"zip": "ZIP", "7z": "7-Zip", "rar": "RAR", "tar": "tar", "tgz": "tar and gzip",
}

// compressionOf names what a container was packed with, if the name of a file says that it was.
func compressionOf(rel string) string {
	if match := packedName.FindStringSubmatch(rel); match != nil {
		return compressions[strings.ToLower(match[1])]
	}
	return ""
}

func isHarvestXML(name string) bool { return strings.HasSuffix(strings.ToLower(name), "harvest.xml") }

func isSystemFile(name string, isDir bool) bool {
	name = strings.ToLower(name)
	if isDir {
		// Snapshot folders of file servers hold a second copy of everything.
		return slices.Contains([]string{"__macosx", ".appledouble", "@eadir", ".snapshot", ".zfs"}, name)
	}
	return slices.Contains([]string{"thumbs.db", ".ds_store", "desktop.ini"}, name) ||
		strings.HasPrefix(name, "._") || strings.HasPrefix(name, ".nfs")
}

// placeOf returns the path below data/ where a file belongs, before escaping.
func placeOf(rel string) string {
	top, below, nested := strings.Cut(rel, "/")
	inLogs := nested && strings.EqualFold(top, "logs")
	if inLogs {
		rel = below
		top, below, nested = strings.Cut(rel, "/")
	}
	top = strings.ToLower(top)
	switch {
	case nested && (top == "index" || top == "crawl" || top == "dmdsec"):
		return top + "/" + below
	case inLogs:
		return rel
	}
	return "other/" + rel
}

func roleOf(rel string) Role {
	name := path.Base(rel)
	folder, _, nested := strings.Cut(placeOf(rel), "/")
	switch {
	case !nested && isHarvestXML(name):
		return HarvestXML
	case indexName.MatchString(name):
		return Index
	case archiveName.MatchString(name) && (!nested || folder == "crawl" || strings.Contains(strings.ToLower(name), "-logs.t")):
		return CrawlArchive
	case folder == "dmdsec" && strings.EqualFold(path.Ext(name), ".xml"):
		return Description
	case crawlLogName.MatchString(name):
		return CrawlLog
	}
	return Other
}

// assignPackagePaths gives each file a path of its own. Where two would meet, or a file would
// stand in a folder's place, one that needs neither moving nor escaping keeps its name.
func (s *SIP) assignPackagePaths() {
	taken := map[string]bool{"data/index": true, "data/crawl": true, "data/dmdsec": true, "data/other": true}
	var order []*File
	for i := range s.Files {
		f := &s.Files[i]
		parts := strings.Split(placeOf(f.Rel), "/")
		if f.Role == HarvestXML {
			parts = parts[len(parts)-1:]
		}
		f.PackagePath = "data"
		for _, part := range parts {
			taken[f.PackagePath] = true
			name := safe.Name(part)
			if len(name) > maxName {
				name = tagged(name, extension(name), part, 0)
			}
			f.PackagePath += "/" + name
		}
		order = append(order, f)
	}
	changed := func(f *File) bool {
		return f.Rel != "logs"+strings.TrimPrefix(f.PackagePath, "data") && f.PackagePath != "data/other/"+f.Rel
	}
	slices.SortStableFunc(order, func(a, b *File) int { return cmp.Compare(rank(changed(a)), rank(changed(b))) })
	for _, f := range order {
		dir, name := path.Split(f.PackagePath)
		for try := 0; taken[f.PackagePath]; try++ {
			f.PackagePath = dir + tagged(name, extension(name), f.Rel, try)
		}
		if f.PackagePath != dir+name {
			s.report(finding.Infof(CodeRenamed, "stored as %s, because %s is taken", f.PackagePath, dir+name), f.Rel)
		}
		taken[f.PackagePath] = true
	}
}

var extensionPattern = regexp.MustCompile(`(\.[0-9A-Za-z]{1,8}){1,2}$`)

func extension(name string) string { return extensionPattern.FindString(name) }
