// Package grainery describes harvests, containers and indexes in Grainery, the JSON standard of
// the Czech web archive. Records are made from what is stored, and hold no time of their making.
package grainery

import (
	"encoding/json"
	"strconv"
	"time"
)

// Dialect is a spelling of the records.
type Dialect string

// The dialects.
const (
	// Methodology is Grainery 0.4 as it was published.
	Methodology Dialect = "methodology"
	// App is Grainery 0.36, which the Grainery web application reads.
	App Dialect = "app"
)

// Record is a Harvest, Container or Index.
type Record interface {
	// In returns the record as a dialect spells it.
	In(Dialect) json.Marshaler
}

// notAvailable stands for any value that cannot be known.
const notAvailable = "NA"

// Text is written as "NA" if it is empty.
type Text string

// MarshalText implements encoding.TextMarshaler.
func (t Text) MarshalText() ([]byte, error) {
	if t == "" {
		t = notAvailable
	}
	return []byte(t), nil
}

// Number is written as "NA" if it is Unknown.
type Number int64

// Unknown is the Number that cannot be known.
const Unknown Number = -1

// MarshalJSON implements json.Marshaler.
func (n Number) MarshalJSON() ([]byte, error) {
	if n == Unknown {
		return json.Marshal(notAvailable)
	}
	return strconv.AppendInt(nil, int64(n), 10), nil
}

func timeText(t time.Time) Text {
	if t.IsZero() {
		return ""
	}
	return Text(t.UTC().Format("2006-01-02T15:04:05.000Z"))
}

// Header opens every record.
type Header struct {
	RecType  string `json:"recType"`
	Author   Text   `json:"author"`
	Date     Text   `json:"date"`
	Standard string `json:"standard"`
}

// Validation is the outcome of the last fixity check.
type Validation struct {
	Date     Text `json:"dateOfValidation"`
	Status   Text `json:"statusOfValidation"`
	Deadline Text `json:"nextLastDateOfValidation"`
	HashOrig Text `json:"hashOrig"`
	HashLast Text `json:"hashLast"`
}

// Commentaries is a remark for people.
type Commentaries struct {
	Exists bool `json:"exists"`
	Text   Text `json:"text"`
}

// Revision closes every record.
type Revision struct {
	Validation
	Commentaries Commentaries `json:"commentaries"`
}

// Place is the folder of a file.
type Place struct {
	Absolute  Text `json:"absolute"`
	ParentDir Text `json:"parentDir"`
}

// Harvest is the record of a harvest.
type Harvest struct {
	Header
	Harvest  HarvestFacts `json:"harvest"`
	Crawl    Crawl        `json:"harvestCrawl"`
	Paths    HarvestPaths `json:"paths"`
	Revision Revision     `json:"revision"`

	about appAbout
	home  home
}

// HarvestFacts is the main section of a Harvest.
type HarvestFacts struct {
	Prefix     Prefix `json:"harvestPrefix"`
	Date       Text   `json:"date"`
	ID         Text   `json:"harvestID"`
	Size       int64  `json:"size"`
	Containers int    `json:"warcsNumber"`
}

// Prefix is a harvest's name, as each source gives it, and its parts.
type Prefix struct {
	Name         Text     `json:"harvestNameStand"`
	FromWarcinfo Text     `json:"harvestFromWarcinfo"`
	FromFiles    Text     `json:"harvestNameFNtrunc"`
	FromFolder   Text     `json:"harvestDirsName"`
	Type         Text     `json:"harvestType"`
	Suffix       []string `json:"harvestSuffix"`
}

// Crawl tells of the crawler's logs.
type Crawl struct {
	Logs  bool     `json:"logs"`
	Path  Text     `json:"path"`
	Files []string `json:"fileName"`
}

// HarvestPaths lists a harvest's containers; the three lists have one order.
type HarvestPaths struct {
	IndexIDs     []string `json:"cdxsID"`
	ContainerIDs []string `json:"warcsID"`
	Files        []string `json:"warcsFileNames"`
}

// Container is the record of a container as it was found, WARC or ARC.
type Container struct {
	Header
	Container ContainerFacts `json:"container"`
	Type      ContainerType  `json:"type"`
	Paths     ContainerPaths `json:"paths"`
	Revision  Revision       `json:"revision"`

	software Text
	home     home
}

// ContainerFacts is the main section of a Container.
type ContainerFacts struct {
	File     Text `json:"fileName"`
	ID       Text `json:"warcID"`
	HostName Text `json:"hostName"`
	Origin
}

// Origin is the part of ContainerFacts that the dialects spell alike.
type Origin struct {
	IsPartOf      Text   `json:"isPartOf"`
	IP            Text   `json:"ip"`
	ContentLength Number `json:"contentLength"`
	Operator      Text   `json:"operator"`
	Publisher     Text   `json:"publisher"`
	Audience      Text   `json:"audience"`
	Robots        Text   `json:"robots"`
	Date          Text   `json:"dateOfOrigin"`
	Size          Number `json:"size"`
}

// ContainerType tells the format of a container and of its first record.
type ContainerType struct {
	Format     Text `json:"format"`
	ConformsTo Text `json:"conformsTo"`
	RecordType Text `json:"warcType"`
	MIME       Text `json:"mimeTypeXML"`
}

// ContainerPaths tells where a container is and what it belongs to.
type ContainerPaths struct {
	Basic     Place `json:"basic"`
	HarvestID Text  `json:"harvestID"`
	IndexID   Text  `json:"cdxID"`
}

// Index is the record of a container's CDX file.
type Index struct {
	Header
	Index    IndexFacts `json:"cdx"`
	Paths    IndexPaths `json:"paths"`
	Revision Revision   `json:"revision"`

	home home
}

// IndexFacts is the main section of an Index.
type IndexFacts struct {
	File    Text   `json:"fileName"`
	WARC    Text   `json:"warcName"`
	Exists  bool   `json:"exists"`
	ID      Text   `json:"cdxID"`
	Size    Number `json:"size"`
	Columns Number `json:"columns"`
	Lines   Number `json:"lines"`
}

// IndexPaths tells where an index is and what it belongs to.
type IndexPaths struct {
	Basic       Place `json:"basic"`
	ContainerID Text  `json:"warcID"`
	HarvestID   Text  `json:"harvestID"`
}
