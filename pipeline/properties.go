package pipeline

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/premis"
)

// facts are what a scan learns about a container. They are stored as the significant properties
// of its PREMIS object, from where the catalog takes them.
type facts struct {
	records, captures      int64
	payloads, payloadBytes int64
	header                 catalog.Header
	// domains counts captures by top-level domain.
	domains map[string]int64
}

const domainProperty = "captures in domain ."

// The fields of facts, each with its property's name, in the order they are written.
type (
	numberField struct {
		name  string
		value *int64
	}
	textField struct {
		name  string
		value *string
	}
)

func (f *facts) numbers() []numberField {
	return []numberField{
		{"records", &f.records}, {"captures", &f.captures}, {"payloads", &f.payloads},
		{"payload bytes", &f.payloadBytes}, {"header length", &f.header.BlockLength},
	}
}

func (f *facts) texts() []textField {
	h := &f.header
	return []textField{
		{"header record ID", &h.RecordID}, {"software", &h.Software}, {"hostname", &h.Hostname}, {"ip", &h.IP},
		{"format", &h.Format}, {"conformsTo", &h.ConformsTo}, {"operator", &h.Operator}, {"publisher", &h.Publisher},
		{"audience", &h.Audience}, {"isPartOf", &h.IsPartOf}, {"description", &h.Description}, {"robots", &h.Robots},
	}
}

const headerDateProperty = "header date"

func (f *facts) properties() []premis.Property {
	var properties []premis.Property
	add := func(name, value string) {
		if value != "" {
			properties = append(properties, premis.Property{Type: name, Value: value})
		}
	}
	for _, field := range f.numbers() {
		add(field.name, strconv.FormatInt(*field.value, 10))
	}
	if !f.header.Date.IsZero() {
		add(headerDateProperty, f.header.Date.UTC().Format(time.RFC3339Nano))
	}
	for _, field := range f.texts() {
		add(field.name, *field.value)
	}
	for _, domain := range slices.SortedFunc(maps.Keys(f.domains), func(a, b string) int {
		return cmp.Or(cmp.Compare(f.domains[b], f.domains[a]), strings.Compare(a, b))
	}) {
		add(domainProperty+domain, strconv.FormatInt(f.domains[domain], 10))
	}
	return properties
}

func factsOf(properties []premis.Property) facts {
	f := facts{domains: map[string]int64{}}
	values := map[string]string{}
	for _, property := range properties {
		values[property.Type] = property.Value
		if domain, is := strings.CutPrefix(property.Type, domainProperty); is {
			f.domains[domain], _ = strconv.ParseInt(property.Value, 10, 64)
		}
	}
	for _, field := range f.numbers() {
		*field.value, _ = strconv.ParseInt(values[field.name], 10, 64)
	}
	for _, field := range f.texts() {
		*field.value = values[field.name]
	}
	f.header.Date, _ = time.Parse(time.RFC3339Nano, values[headerDateProperty])
	return f
}
