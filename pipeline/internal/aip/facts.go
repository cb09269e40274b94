package aip

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"example.org/ltp/internal/content/container"
	"example.org/ltp/internal/storage/catalog"
	"example.org/ltp/premis"
)

// Facts are what a scan learns about a container. They are stored as the significant properties
// of its PREMIS object, from where the catalog takes them.
type Facts struct {
	Records, Captures      int64
	Payloads, PayloadBytes int64
	Header                 catalog.Header
	// Domains counts captures by top-level domain.
	Domains map[string]int64
}

const domainProperty = "captures in domain ."

// The fields of Facts, each with its property's name, in the order they are written.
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

func (f *Facts) numbers() []numberField {
	return []numberField{
		{"records", &f.Records}, {"captures", &f.Captures}, {"payloads", &f.Payloads},
		{"payload bytes", &f.PayloadBytes}, {"header length", &f.Header.BlockLength},
	}
}

func (f *Facts) texts() []textField {
	h := &f.Header
	return []textField{
		{"header record ID", &h.RecordID}, {"software", &h.Software}, {"hostname", &h.Hostname}, {"ip", &h.IP},
		{"format", &h.Format}, {"conformsTo", &h.ConformsTo}, {"operator", &h.Operator}, {"publisher", &h.Publisher},
		{"audience", &h.Audience}, {"isPartOf", &h.IsPartOf}, {"description", &h.Description}, {"robots", &h.Robots},
	}
}

const headerDateProperty = "header date"

// Properties returns the facts as PREMIS holds them.
func (f *Facts) Properties() []premis.Property {
	var properties []premis.Property
	add := func(name, value string) {
		if value != "" {
			properties = append(properties, premis.Property{Type: name, Value: value})
		}
	}
	for _, field := range f.numbers() {
		add(field.name, strconv.FormatInt(*field.value, 10))
	}
	if !f.Header.Date.IsZero() {
		add(headerDateProperty, f.Header.Date.UTC().Format(time.RFC3339Nano))
	}
	for _, field := range f.texts() {
		add(field.name, *field.value)
	}
	for _, domain := range slices.SortedFunc(maps.Keys(f.Domains), func(a, b string) int {
		return cmp.Or(cmp.Compare(f.Domains[b], f.Domains[a]), strings.Compare(a, b))
	}) {
		add(domainProperty+domain, strconv.FormatInt(f.Domains[domain], 10))
	}
	return properties
}

// FactsOf reads what Properties wrote.
func FactsOf(properties []premis.Property) Facts {
	f := Facts{Domains: map[string]int64{}}
	values := map[string]string{}
	for _, property := range properties {
		values[property.Type] = property.Value
		if domain, is := strings.CutPrefix(property.Type, domainProperty); is {
			f.Domains[domain], _ = strconv.ParseInt(property.Value, 10, 64)
		}
	}
	for _, field := range f.numbers() {
		*field.value, _ = strconv.ParseInt(values[field.name], 10, 64)
	}
	for _, field := range f.texts() {
		*field.value = values[field.name]
	}
	f.Header.Date, _ = time.Parse(time.RFC3339Nano, values[headerDateProperty])
	return f
}

// HeaderOf keeps of a container's own header what packages record.
func HeaderOf(info container.Info) catalog.Header {
	return catalog.Header{
		RecordID: info.RecordID, Date: info.Date, BlockLength: info.BlockLength, Software: info.Software, Hostname: info.Hostname,
		IP: info.IP, Format: info.Format, ConformsTo: info.ConformsTo, Operator: info.Operator, Publisher: info.Publisher,
		Audience: info.Audience, IsPartOf: info.IsPartOf, Description: info.Description, Robots: info.Robots,
	}
}
