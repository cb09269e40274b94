package bibliography

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/beevik/etree"

	"example.org/ltp/internal/finding"
	"example.org/ltp/internal/xmlio"
)

// Supplied is what a MODS record that came with a harvest describes.
type Supplied struct {
	Title string
	URLs  []string
}

// CheckSupplied reads a file of dmdsec: bare MODS, a collection, or MODS inside METS. It does
// not ask for valid MODS, which the library's own files are not. Bad content is a warning about name.
func CheckSupplied(r io.Reader, name string) ([]Supplied, []finding.Finding, error) {
	warn := func(cause string) []finding.Finding {
		return []finding.Finding{finding.Warnf(CodeDescriptionUnreadable, "%s; the file is kept as it is, but describes no site until it is corrected", cause).In(name)}
	}
	doc, err := xmlio.Read(r)
	if fault, ok := errors.AsType[*xmlio.Error](err); ok {
		return nil, warn(fault.Error()), nil
	} else if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", name, err)
	}
	records := xmlio.Descendants(&doc.Element, xmlio.AnyNS, "mods")
	if len(records) == 0 {
		return nil, warn(fmt.Sprintf("the root element <%.100s> holds no MODS record", doc.Root().FullTag())), nil
	}
	var described []Supplied
	for _, mods := range records {
		s := Supplied{Title: mainTitle(mods)}
		for _, location := range xmlio.Children(mods, xmlio.AnyNS, "location") {
			for _, url := range xmlio.Children(location, xmlio.AnyNS, "url") {
				if text := xmlio.Text(url); text != "" {
					s.URLs = append(s.URLs, text)
				}
			}
		}
		if s.Title != "" || len(s.URLs) > 0 {
			described = append(described, s)
		}
	}
	if len(described) == 0 {
		return nil, warn("<mods> has neither titleInfo/title nor location/url"), nil
	}
	return described, nil, nil
}

// mainTitle prefers a title without a type, wherever it stands.
func mainTitle(mods *etree.Element) string {
	fallback := ""
	for _, info := range xmlio.Children(mods, xmlio.AnyNS, "titleInfo") {
		title := xmlio.RawText(xmlio.Child(info, xmlio.AnyNS, "nonSort")) + " " + xmlio.RawText(xmlio.Child(info, xmlio.AnyNS, "title"))
		title = strings.Join(strings.Fields(title), " ")
		if title != "" && xmlio.Attr(info, "type") == "" {
			return title
		}
		if fallback == "" {
			fallback = title
		}
	}
	return fallback
}
