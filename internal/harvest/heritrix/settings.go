package heritrix

import (
	"cmp"
	"errors"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/beevik/etree"

	"example.org/ltp/internal/xmlio"
)

type settings struct {
	name, operator, organisation, audience, description string
	date                                                time.Time
}

const maxSettingsSize = 32 << 20

func readXML(in input, rootName string) (*etree.Element, error) {
	if in.size > maxSettingsSize {
		return nil, errors.New("it is larger than 32 MiB, the limit for a crawler's settings")
	}
	doc, err := xmlio.ReadWith(in, in.decoder)
	if err != nil {
		return nil, err
	}
	if doc.Root().Tag != rootName {
		return nil, errors.New("its root element is not <" + rootName + ">")
	}
	return doc.Root(), nil
}

// readOrder reads the settings of Heritrix 1.
func readOrder(in input) error {
	root, err := readXML(in, "crawl-order")
	if err != nil {
		return err
	}
	meta := func(name string) string { return xmlio.Text(xmlio.Child(root, xmlio.AnyNS, "meta", name)) }
	in.setVersion("1")
	in.settings = settings{meta("name"), meta("operator"), meta("organization"), meta("audience"), meta("description"), parseTime(meta("date"))}
	return nil
}

// readBeans reads the settings of Heritrix 3: Spring beans, whose properties may be overridden.
func readBeans(in input) error {
	root, err := readXML(in, "beans")
	if err != nil {
		return err
	}
	own := properties{}
	overrides := properties{}
	for _, bean := range xmlio.Children(root, xmlio.AnyNS, "bean") {
		if strings.HasSuffix(xmlio.Attr(bean, "class"), ".PropertyOverrideConfigurer") {
			overrides.addOverrides(bean)
		} else if id := xmlio.Attr(bean, "id"); id == "metadata" || id == "seeds" {
			own.addBean(id, bean)
		}
	}
	get := func(key string) string {
		value, overridden := overrides[key]
		if !overridden {
			value = own[key]
		}
		if strings.HasPrefix(strings.ToLower(value), "[see override") {
			return ""
		}
		return value
	}
	in.setVersion("3")
	s := &in.settings
	s.name = cmp.Or(s.name, get("metadata.jobName"))
	s.operator = cmp.Or(s.operator, get("metadata.operator"))
	s.organisation = cmp.Or(s.organisation, get("metadata.organization"))
	s.audience = cmp.Or(s.audience, get("metadata.audience"))
	s.description = cmp.Or(s.description, get("metadata.description"))
	for line := range strings.Lines(get("seeds.textSource.value")) {
		if strings.TrimSpace(line) != placeholderSeed {
			in.seeds.add(line)
		}
	}
	return nil
}

// placeholderSeed stands in the profile that Heritrix ships.
const placeholderSeed = "http://example.example/example"

// properties are keyed by their path, such as metadata.jobName.
type properties map[string]string

func (p properties) addBean(path string, bean *etree.Element) {
	for _, e := range xmlio.Children(bean, xmlio.AnyNS, "property") {
		key := path + "." + xmlio.Attr(e, "name")
		p[key] = cmp.Or(xmlio.Attr(e, "value"), xmlio.Text(xmlio.Child(e, xmlio.AnyNS, "value")))
		p.addBean(key, xmlio.Child(e, xmlio.AnyNS, "bean"))
	}
}

var (
	continuation = regexp.MustCompile(`\\\n[ \t]*`)
	assignment   = regexp.MustCompile(`(?m)^[ \t]*([\w.]+)[ \t]*[=: \t](.*)$`)
	javaEscape   = regexp.MustCompile(`\\u[0-9A-Fa-f]{4}|\\.`)
)

// addOverrides reads prop elements, and text in the form of Java's property files.
func (p properties) addOverrides(bean *etree.Element) {
	for _, e := range xmlio.Descendants(bean, xmlio.AnyNS, "value") {
		for _, m := range assignment.FindAllStringSubmatch(continuation.ReplaceAllString(xmlio.Text(e), ""), -1) {
			p[m[1]] = javaEscape.ReplaceAllStringFunc(strings.TrimSpace(m[2]), unescape)
		}
	}
	for _, e := range xmlio.Descendants(bean, xmlio.AnyNS, "prop") {
		p[xmlio.Attr(e, "key")] = xmlio.Text(e)
	}
}

func unescape(escape string) string {
	if r, _, _, err := strconv.UnquoteChar(escape, 0); err == nil && strings.ContainsAny(escape[1:2], "utn") {
		return string(r)
	}
	return escape[1:]
}
