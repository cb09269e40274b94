package ingest

import (
	"context"
	"crypto/md5"
	"encoding/hex"
	"io"
	"os"
	"slices"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/harvest/sip"
	"example.org/ltp/internal/jobcode"
	"example.org/ltp/internal/safe"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/internal/storage/journal"
)

// folderOf tells which of a harvest's folders this one is, by a container that they share.
// If they share none, the index is that of a further folder.
func (j Job) folderOf(ctx context.Context, found *sip.SIP, harvest catalog.Harvest, known []catalog.Container) (index int, related bool) {
	if len(known) == 0 {
		return 0, false
	}
	byName := make(map[string][]catalog.Container, len(known))
	byPath := make(map[journal.Path]catalog.Container, len(known))
	for _, c := range known {
		byName[c.File()] = append(byName[c.File()], c)
		byPath[c.Source.Path] = c
	}
	for _, c := range found.Containers {
		if earlier, is := byPath[journal.Path(c.Path)]; is && c.Path != "" {
			return earlier.Source.Folder, true
		}
	}
	for _, c := range found.Containers {
		name := safe.Name(c.File)
		for _, earlier := range slices.Concat(byName[name], byName[name+".open"]) {
			if j.isMoved(ctx, c, earlier) {
				return earlier.Source.Folder, true
			}
		}
	}
	return max(len(harvest.Folders), 1), false
}

// isMoved reports whether a container is an earlier one of its name, in another place.
// The name alone is too little: every crawl may have a data.warc.gz.
func (j Job) isMoved(ctx context.Context, c sip.Container, earlier catalog.Container) bool {
	was := earlier.Source
	switch {
	case c.Listed != nil && c.Listed.MD5 != "" && (c.Listed.MD5 == earlier.MD5 || c.Listed.MD5 == was.ListedMD5):
		return true
	case c.Missing || c.Size < was.Size || c.Size > was.Size && !was.Open:
		return false
	case earlier.MD5 == "":
		return true
	}
	file, err := os.Open(c.Path)
	if err != nil {
		return false
	}
	defer file.Close()
	digest := md5.New()
	_, err = io.CopyN(digest, j.Meter.Limited(ctx, file), was.Size)
	return err == nil && hex.EncodeToString(digest.Sum(nil)) == earlier.MD5
}

func otherHarvest(found *sip.SIP, stored catalog.Harvest) finding.Finding {
	remedy := "give --name if it is another harvest"
	if found.Harvest != nil {
		remedy = "correct dc:identifier in harvest.xml if it is another harvest"
	}
	return finding.Errorf(jobcode.OtherHarvest, "harvest %s (%s) is in the repository, and this folder shares no container with it; "+
		"%s, or --add if it is more of the same", stored.Name, stored.ID, remedy).In(found.Dir)
}

// listAgain lists a harvest's folder again. It returns nil if the folder is gone or has become unfit.
func listAgain(folder journal.Folder) (*sip.SIP, error) {
	if folder.Dir == "" {
		return nil, nil
	}
	found, err := sip.Discover(string(folder.Dir), sip.Options{Logs: string(folder.Logs), Encoding: folder.Encoding})
	if err != nil {
		return nil, err
	}
	if fault, unfit := finding.FirstError(found.Findings); unfit && fault.Code != sip.CodeNoContainers {
		return nil, nil
	}
	return found, nil
}
