package console

import (
	"encoding"
	"fmt"
	"net/http"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"time"

	"example.org/ltp/internal/version"
)

// The parts of an OpenAPI 3.1 document that the description needs.
type (
	description struct {
		OpenAPI string `json:"openapi"`
		Info    struct {
			Title   string `json:"title"`
			Version string `json:"version"`
		} `json:"info"`
		Security   []map[string][]string           `json:"security"`
		Paths      map[string]map[string]operation `json:"paths"`
		Components struct {
			Schemas         schemas                   `json:"schemas"`
			SecuritySchemes map[string]securityScheme `json:"securitySchemes"`
		} `json:"components"`
	}
	securityScheme struct {
		Type   string `json:"type"`
		Scheme string `json:"scheme"`
	}
	operation struct {
		ID          string                `json:"operationId"`
		Summary     string                `json:"summary"`
		Security    []map[string][]string `json:"security,omitzero"`
		Parameters  []operand             `json:"parameters,omitempty"`
		RequestBody *message              `json:"requestBody,omitempty"`
		Responses   map[string]message    `json:"responses"`
	}
	operand struct {
		Name        string `json:"name"`
		In          string `json:"in"`
		Description string `json:"description,omitempty"`
		Required    bool   `json:"required,omitempty"`
		Schema      schema `json:"schema"`
	}
	message struct {
		Description string             `json:"description"`
		Required    bool               `json:"required,omitempty"`
		Content     map[string]content `json:"content"`
	}
	content struct {
		Schema *schema `json:"schema,omitempty"`
	}
	schema struct {
		Ref        string             `json:"$ref,omitempty"`
		Type       string             `json:"type,omitempty"`
		Format     string             `json:"format,omitempty"`
		Items      *schema            `json:"items,omitempty"`
		Values     *schema            `json:"additionalProperties,omitempty"`
		Properties map[string]*schema `json:"properties,omitempty"`
		Required   []string           `json:"required,omitempty"`

		of reflect.Type
	}
)

func (s *Server) openAPI(w http.ResponseWriter, _ *http.Request) {
	s.sendJSON(w, http.StatusOK, describe(s.routes()))
}

func describe(routes []route) description {
	d := description{OpenAPI: "3.1.0", Paths: map[string]map[string]operation{}, Security: []map[string][]string{{"token": {}}}}
	d.Info.Title = "ltp"
	d.Info.Version = version.Number
	d.Components.Schemas = schemas{}
	d.Components.SecuritySchemes = map[string]securityScheme{"token": {Type: "http", Scheme: "bearer"}}
	for _, r := range routes {
		path := strings.Replace(r.path, "...}", "}", 1)
		if d.Paths[path] == nil {
			d.Paths[path] = map[string]operation{}
		}
		d.Paths[path][strings.ToLower(r.method)] = d.Components.Schemas.operation(r)
	}
	return d
}

var wildcard = regexp.MustCompile(`\{(\w+)`)

// schemas holds the description of each named struct.
type schemas map[string]*schema

func (known schemas) operation(r route) operation {
	asJSON := func(t reflect.Type) map[string]content {
		return map[string]content{"application/json": {Schema: known.describe(t)}}
	}
	o := operation{ID: r.name, Summary: r.summary, Responses: map[string]message{}}
	for _, match := range wildcard.FindAllStringSubmatch(r.path, -1) {
		o.Parameters = append(o.Parameters, operand{Name: match[1], In: "path", Required: true, Schema: schema{Type: "string"}})
	}
	for _, p := range r.parameters {
		o.Parameters = append(o.Parameters, operand{Name: p.name, In: "query", Description: p.meaning, Schema: schema{Type: p.kind}})
	}
	status := http.StatusOK
	answer := map[string]content{r.mediaType: {}}
	if r.request != nil {
		status = http.StatusAccepted
		o.RequestBody = &message{Description: r.summary, Required: true, Content: asJSON(r.request)}
	}
	if r.response != nil {
		answer = asJSON(r.response)
	}
	o.Responses[strconv.Itoa(status)] = message{Description: http.StatusText(status), Content: answer}
	o.Responses["default"] = message{Description: "The request was refused, or failed", Content: asJSON(reflect.TypeFor[failure]())}
	if r.path == healthPath {
		o.Security = []map[string][]string{}
		o.Responses["default"] = message{Description: "Not well", Content: answer}
	}
	return o
}

// describe tells how encoding/json writes a type.
func (known schemas) describe(t reflect.Type) *schema {
	switch kind := t.Kind(); {
	case kind == reflect.Pointer:
		return known.describe(t.Elem())
	case t == reflect.TypeFor[time.Time]():
		return &schema{Type: "string", Format: "date-time"}
	case kind == reflect.String || t.Implements(reflect.TypeFor[encoding.TextMarshaler]()):
		return &schema{Type: "string"}
	case kind == reflect.Bool:
		return &schema{Type: "boolean"}
	case kind >= reflect.Int && kind <= reflect.Uint64:
		return &schema{Type: "integer", Format: "int64"}
	case kind == reflect.Float64:
		return &schema{Type: "number"}
	case kind == reflect.Slice:
		return &schema{Type: "array", Items: known.describe(t.Elem())}
	case kind == reflect.Map:
		return &schema{Type: "object", Values: known.describe(t.Elem())}
	case kind != reflect.Struct:
		return &schema{Type: "object"} // an interface: one of Grainery's records
	}
	object := &schema{Type: "object", Properties: map[string]*schema{}, of: t}
	known.addFields(object, t)
	if t.Name() == "" {
		return object
	}
	name := strings.ToUpper(t.Name()[:1]) + t.Name()[1:]
	if other := known[name]; other != nil && other.of != t {
		panic(fmt.Sprintf("%v and %v would have one name in the API's description", t, other.of))
	}
	known[name] = object
	return &schema{Ref: "#/components/schemas/" + name}
}

func (known schemas) addFields(object *schema, t reflect.Type) {
	for field := range t.Fields() {
		name, options, _ := strings.Cut(field.Tag.Get("json"), ",")
		switch {
		case field.Anonymous && name == "":
			known.addFields(object, field.Type)
		case field.IsExported() && name != "-":
			object.Properties[name] = known.describe(field.Type)
			if options == "" {
				object.Required = append(object.Required, name)
			}
		}
	}
}
