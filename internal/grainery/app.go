package grainery

import (
	"encoding/json"
	"path/filepath"
)

// spelled is a record in one dialect, ready to be written.
type spelled[T any] struct{ record T }

func (s spelled[T]) MarshalJSON() ([]byte, error) { return json.Marshal(s.record) }

func spell[T any](record T) json.Marshaler { return spelled[T]{record} }

// home is where ltp keeps the subject of a record.
type home struct{ packageID, store, dir string }

type appPaths struct {
	Storage   Text `json:"storage"`
	Mount     Text `json:"mount"`
	Folder    Text `json:"pathToHarvest"`
	Package   Text `json:"LTP"`
	HarvestID Text `json:"harvestID"`
	IndexID   Text `json:"cdxID"`
}

func (h home) paths(folder, harvestID, indexID Text) appPaths {
	return appPaths{Storage: Text(h.store), Folder: folder, Package: Text(h.packageID), HarvestID: harvestID, IndexID: indexID}
}

func (h Header) app() Header {
	h.Standard = "Grainery 0.36"
	return h
}

const uuidPrefix = "urn:uuid:"

// appAbout is what the application shows and searches of a harvest, and the methodology leaves out.
type appAbout struct {
	Description Text `json:"description"`
	Operator    Text `json:"operator"`
	Publisher   Text `json:"publisher"`
	Audience    Text `json:"audience"`
	Robots      Text `json:"robots"`
}

// In implements Record.
func (h Harvest) In(dialect Dialect) json.Marshaler {
	if dialect != App {
		return spell(h)
	}
	type facts struct {
		Name       Text     `json:"harvestName"`
		Type       Text     `json:"harvestType"`
		Subtype    []string `json:"harvestSubtype"`
		Date       Text     `json:"date"`
		ID         Text     `json:"harvestID"`
		Size       int64    `json:"size"`
		Containers int      `json:"warcsNumber"`
		appAbout
	}
	type crawl struct {
		Logs  bool     `json:"logs"`
		Path  Text     `json:"path"`
		Files []string `json:"filename"`
	}
	type paths struct {
		appPaths
		ContainerIDs []string `json:"warcID"`
		Files        []string `json:"warcFilenames"`
	}
	ids := make([]string, len(h.Paths.ContainerIDs))
	for i, id := range h.Paths.ContainerIDs {
		ids[i] = uuidPrefix + id
	}
	f := h.Harvest
	return spell(struct {
		Header
		Harvest      facts        `json:"harvest"`
		Crawl        crawl        `json:"harvestCrawl"`
		Commentaries Commentaries `json:"commentaries"`
		Paths        paths        `json:"paths"`
		Revision     Validation   `json:"revision"`
	}{
		h.app(), facts{f.Prefix.Name, f.Prefix.Type, f.Prefix.Suffix, f.Date, f.ID, f.Size, f.Containers, h.about}, crawl(h.Crawl),
		h.Revision.Commentaries, paths{h.home.paths(Text(h.home.dir), f.ID, ""), ids, h.Paths.Files}, h.Revision.Validation,
	})
}

// In implements Record.
func (c Container) In(dialect Dialect) json.Marshaler {
	if dialect != App {
		return spell(c)
	}
	type facts struct {
		File     Text `json:"filename"`
		ID       Text `json:"warcID"`
		HostName Text `json:"hostname"`
		Software Text `json:"software"`
		Origin
	}
	type containerType struct {
		Format     Text `json:"format"`
		ConformsTo Text `json:"conformsTo"`
		RecordType Text `json:"warcType"`
		MIME       Text `json:"mimetypeXML"`
	}
	f := c.Container
	return spell(struct {
		Header
		Container facts         `json:"container"`
		Type      containerType `json:"type"`
		Paths     appPaths      `json:"paths"`
		Revision  Validation    `json:"revision"`
	}{
		c.app(), facts{f.File, uuidPrefix + f.ID, f.HostName, c.software, f.Origin}, containerType(c.Type),
		c.home.paths(c.Paths.Basic.Absolute, c.Paths.HarvestID, c.Paths.IndexID), c.Revision.Validation,
	})
}

// In implements Record.
func (x Index) In(dialect Dialect) json.Marshaler {
	if dialect != App {
		return spell(x)
	}
	type facts struct {
		IndexFacts
		// The application lists indexes by path and finds them by MD5.
		Path Text `json:"path"`
		MD5  Text `json:"md5"`
	}
	type paths struct {
		appPaths
		ContainerID Text   `json:"warcID"`
		Files       []Text `json:"warcFilenames"`
	}
	folder := x.Paths.Basic.Absolute
	return spell(struct {
		Header
		Index    facts      `json:"cdx"`
		Paths    paths      `json:"paths"`
		Revision Validation `json:"revision"`
	}{
		x.app(), facts{x.Index, Text(filepath.Join(string(folder), string(x.Index.File))), x.Revision.HashOrig},
		paths{x.home.paths(folder, x.Paths.HarvestID, x.Index.ID), uuidPrefix + x.Paths.ContainerID, []Text{x.Index.WARC}}, x.Revision.Validation,
	})
}
