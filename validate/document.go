package validate

import (
	"strings"

	"github.com/beevik/etree"

	"example.org/ltp/internal/xmlio"
)

// document is an XML file of the package under check.
type document struct {
	*packageCheck
	name string
	root *etree.Element
}

func (c *packageCheck) readXML(name string) *document {
	file, err := c.root.Open(name)
	if err != nil {
		c.failOnce(codeFileMissing, name, "cannot be read (%v)", err)
		return nil
	}
	defer file.Close()
	parsed, err := xmlio.Read(file)
	if err != nil {
		c.fail(codeBadXML, name, "%v", err)
		return nil
	}
	return &document{packageCheck: c, name: name, root: parsed.Root()}
}

// require returns the value at the path, and reports it if there is none.
func (d *document) require(from *etree.Element, path string) string {
	text := value(from, path)
	if text == "" {
		d.lacks(from.Tag + "/" + path)
	}
	return text
}

func (d *document) lacks(what string) { d.fail(codeMandatoryElement, d.name, "%s is missing", what) }

// elements returns all that a path of local names leads to. A step may be name[attribute=value].
func elements(from *etree.Element, path string) []*etree.Element {
	found := []*etree.Element{from}
	for step := range strings.SplitSeq(path, "/") {
		name, condition, _ := strings.Cut(strings.TrimSuffix(step, "]"), "[")
		attribute, wanted, _ := strings.Cut(condition, "=")
		var next []*etree.Element
		for _, parent := range found {
			for _, child := range xmlio.Children(parent, xmlio.AnyNS, name) {
				if attribute == "" || xmlio.Attr(child, attribute) == wanted {
					next = append(next, child)
				}
			}
		}
		found = next
	}
	return found
}

// value returns the first text at a path, which may end in @attribute.
func value(from *etree.Element, path string) string {
	path, attribute, isAttribute := strings.Cut(path, "@")
	path = strings.TrimSuffix(path, "/")
	if path != "" {
		found := elements(from, path)
		if len(found) == 0 {
			return ""
		}
		from = found[0]
	}
	if isAttribute {
		return xmlio.Attr(from, attribute)
	}
	return xmlio.Text(from)
}
