package cdx

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"errors"
	"io"
	"math"
	"mime"
	"mime/multipart"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"unicode/utf8"

	"example.org/ltp/internal/content/container"
)

const (
	methodArgument = "__wb_method="
	// maxQueryLength is where pywb cuts the arguments of a body, in characters.
	maxQueryLength = 4096
	maxQueryBytes  = maxQueryLength * utf8.UTFMax
	// maxRequestBytes is how much of a request's body is read.
	maxRequestBytes = 4 << 20
)

// methodQuery returns the arguments that pywb adds to the URL of a request before it makes the key.
// A GET has none.
func methodQuery(request *container.Record) (string, error) {
	method := request.HTTP.Method
	if method == "" || method == http.MethodGet {
		return "", nil
	}
	query := methodArgument + method
	size := request.Payload.Size()
	if declared := request.HTTP.ContentLength; declared > 0 {
		size = min(size, declared)
	}
	if method != http.MethodPost && method != http.MethodPut || size == 0 {
		return query, nil
	}
	body := make([]byte, min(size, maxRequestBytes))
	if _, err := io.ReadFull(request.Payload.Reader(), body); err != nil {
		return "", err
	}
	arguments := bodyQuery(request.HTTP.ContentType, body, size <= maxRequestBytes)
	if arguments == "" {
		return query, nil
	}
	return query + "&" + firstCharacters(arguments, maxQueryLength), nil
}

func firstCharacters(text string, count int) string {
	for at := range text {
		if count == 0 {
			return text[:at]
		}
		count--
	}
	return text
}

// bodyQuery turns a body, or its beginning, into arguments.
func bodyQuery(contentType string, body []byte, whole bool) string {
	isJSON := func() bool { return !whole && bytes.ContainsAny(body[:1], "{[") || json.Valid(body) }
	switch {
	case strings.HasPrefix(contentType, "application/x-www-form-urlencoded") && (!whole || utf8.Valid(body)):
		return unescapeForm(body)
	case strings.HasPrefix(contentType, "multipart/"):
		if _, parameters, err := mime.ParseMediaType(contentType); err == nil && parameters["boundary"] != "" {
			return multipartQuery(body, parameters["boundary"])
		}
	case strings.HasPrefix(contentType, "application/json") && !isJSON():
		return ""
	case strings.HasPrefix(contentType, "application/json"), strings.HasPrefix(contentType, "text/plain") && isJSON():
		return jsonQuery(body)
	}
	return "__wb_post_data=" + base64.StdEncoding.EncodeToString(body[:min(len(body), maxQueryLength)])
}

// unescapeForm leaves a broken escape as it is, where package url would refuse the whole form.
func unescapeForm(form []byte) string {
	var text []byte
	for i := 0; i < len(form) && len(text) < maxQueryBytes; i++ {
		c := form[i]
		if c == '+' {
			c = ' '
		} else if c == '%' && i+2 < len(form) {
			if value, err := strconv.ParseUint(string(form[i+1:i+3]), 16, 8); err == nil {
				c = byte(value)
				i += 2
			}
		}
		text = append(text, c)
	}
	return string([]rune(string(text))) // Like Python, this replaces the bytes that are not UTF-8.
}

// arguments is a query being built.
type arguments struct{ strings.Builder }

func (a *arguments) add(name, value string) {
	if a.Len() > 0 {
		a.WriteByte('&')
	}
	a.WriteString(url.QueryEscape(name[:min(len(name), maxQueryLength)]))
	a.WriteByte('=')
	a.WriteString(url.QueryEscape(value[:min(len(value), maxQueryLength)]))
}

func (a *arguments) full() bool { return a.Len() >= maxQueryLength }

func multipartQuery(body []byte, boundary string) string {
	var query arguments
	parts := multipart.NewReader(bytes.NewReader(body), boundary)
	for !query.full() {
		part, err := parts.NextRawPart()
		if err != nil {
			break
		}
		value, _ := io.ReadAll(io.LimitReader(part, maxQueryLength)) // A cut part counts as far as it goes.
		query.add(part.FormName(), string(value))
	}
	return query.String()
}

// jsonQuery lists each value under its nearest name. A name that comes again gets a number, as in "id.2_".
func jsonQuery(body []byte) string {
	f := flattener{tokens: json.NewDecoder(bytes.NewReader(body)), counts: map[string]int{}}
	f.tokens.UseNumber()
	_ = f.value("", 0) // It ends early where the query is full or the body is cut.
	return f.query.String()
}

type flattener struct {
	tokens *json.Decoder
	query  arguments
	counts map[string]int
}

var errEnough = errors.New("the rest of the body is not needed")

func (f *flattener) value(name string, depth int) error {
	const maxDepth = 1000
	if f.query.full() || depth > maxDepth {
		return errEnough
	}
	token, err := f.tokens.Token()
	if err != nil {
		return err
	}
	switch token := token.(type) {
	case json.Delim:
		return f.members(name, token == '{', depth)
	case json.Number:
		f.add(name, numberText(token))
	case string:
		f.add(name, token)
	case bool:
		f.add(name, strconv.FormatBool(token))
	default:
		f.add(name, "null")
	}
	return nil
}

func (f *flattener) members(name string, named bool, depth int) error {
	for f.tokens.More() {
		if named {
			token, err := f.tokens.Token()
			if err != nil {
				return err
			}
			name, _ = token.(string)
		}
		if err := f.value(name, depth+1); err != nil {
			return err
		}
	}
	_, err := f.tokens.Token()
	return err
}

func (f *flattener) add(name, value string) {
	if name == "" {
		return
	}
	f.counts[name]++
	if count := f.counts[name]; count > 1 {
		name += "." + strconv.Itoa(count) + "_"
	}
	f.query.add(name, value)
}

// numberText writes a number as Python does, but a whole one without ".0".
func numberText(number json.Number) string {
	value, err := number.Float64()
	switch {
	case err != nil || !strings.ContainsAny(number.String(), ".eE"):
		return number.String()
	case value == math.Trunc(value):
		return strconv.FormatFloat(value, 'f', 0, 64)
	case math.Abs(value) < 1e-4:
		return strconv.FormatFloat(value, 'e', -1, 64)
	}
	return strconv.FormatFloat(value, 'f', -1, 64)
}

// keyOf returns the key of a capture whose request has the arguments from methodQuery.
func keyOf(uri, query string) string {
	switch {
	case query == "":
		return SURT(uri)
	case strings.Contains(uri, "?"):
		return SURT(uri + "&" + query)
	}
	return SURT(uri + "?" + query)
}
