package oaiprovider

import (
	"fmt"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"time"

	"github.com/beevik/etree"
)

type verb string

const (
	identify            verb = "Identify"
	listMetadataFormats verb = "ListMetadataFormats"
	listSets            verb = "ListSets"
	getRecord           verb = "GetRecord"
	listIdentifiers     verb = "ListIdentifiers"
	listRecords         verb = "ListRecords"
)

type errorCode string

const (
	badArgument             errorCode = "badArgument"
	badResumptionToken      errorCode = "badResumptionToken"
	badVerb                 errorCode = "badVerb"
	cannotDisseminateFormat errorCode = "cannotDisseminateFormat"
	idDoesNotExist          errorCode = "idDoesNotExist"
	noRecordsMatch          errorCode = "noRecordsMatch"
	noMetadataFormats       errorCode = "noMetadataFormats"
	noSetHierarchy          errorCode = "noSetHierarchy"
)

// refusal is an error that the protocol has a code for.
type refusal struct {
	code    errorCode
	message string
}

func (r *refusal) Error() string { return r.message }

func refuse(code errorCode, format string, args ...any) error {
	return &refusal{code, fmt.Sprintf(format, args...)}
}

const (
	dayLayout    = "2006-01-02"
	secondLayout = "2006-01-02T15:04:05Z"
	maxBody      = 64 << 10
)

var (
	prefixSyntax = regexp.MustCompile(`^[\w.!~*'()-]+$`)
	setSyntax    = regexp.MustCompile(`^[\w.!~*'()-]+(:[\w.!~*'()-]+)*$`)
	// Narrower than a URI, so that the schema's anyURI takes whatever matches.
	identifierSyntax = regexp.MustCompile(`^[A-Za-z]+:[\w.~-][\w.~:/-]*$`)
)

// request holds arguments whose syntax is right. Those not given are empty.
type request struct {
	verb                                        verb
	identifier, prefix, from, until, set, token string
}

type argument struct {
	name  string
	value *string
}

func (r *request) arguments() []argument {
	return []argument{
		{"identifier", &r.identifier}, {"metadataPrefix", &r.prefix}, {"from", &r.from},
		{"until", &r.until}, {"set", &r.set}, {"resumptionToken", &r.token},
	}
}

func (v verb) arguments() (required, optional []string, known bool) {
	switch v {
	case identify:
		return nil, nil, true
	case listMetadataFormats:
		return nil, []string{"identifier"}, true
	case listSets:
		return nil, []string{"resumptionToken"}, true
	case getRecord:
		return []string{"identifier", "metadataPrefix"}, nil, true
	case listIdentifiers, listRecords:
		return []string{"metadataPrefix"}, []string{"from", "until", "set", "resumptionToken"}, true
	}
	return nil, nil, false
}

// parseRequest fails with badVerb or badArgument, the two errors whose answer repeats no argument.
func parseRequest(w http.ResponseWriter, r *http.Request) (request, error) {
	r.Body = http.MaxBytesReader(w, r.Body, maxBody)
	if err := r.ParseForm(); err != nil {
		return request{}, refuse(badArgument, "The arguments cannot be read: %.200s.", err)
	}
	form := maps.Clone(r.Form)
	req := request{verb: verb(form.Get("verb"))}
	required, optional, known := req.verb.arguments()
	if !known || len(form["verb"]) != 1 {
		return req, refuse(badVerb, "Give one verb: Identify, ListMetadataFormats, ListSets, GetRecord, ListIdentifiers or ListRecords.")
	}
	form.Del("verb")
	for _, name := range slices.Sorted(maps.Keys(form)) {
		switch {
		case !slices.Contains(required, name) && !slices.Contains(optional, name):
			return req, refuse(badArgument, "%s takes no argument %.100q.", req.verb, name)
		case len(form[name]) > 1 || form.Get(name) == "":
			return req, refuse(badArgument, "%s must have exactly one value.", name)
		}
	}
	for _, argument := range req.arguments() {
		*argument.value = form.Get(argument.name)
		if *argument.value == "" && slices.Contains(required, argument.name) && !form.Has("resumptionToken") {
			return req, refuse(badArgument, "%s needs the argument %s.", req.verb, argument.name)
		}
	}
	if req.token != "" && len(form) > 1 {
		return req, refuse(badArgument, "resumptionToken must stand alone beside the verb.")
	}
	return req, req.checkSyntax()
}

func (r *request) checkSyntax() error {
	if r.prefix != "" && !prefixSyntax.MatchString(r.prefix) {
		return refuse(badArgument, "%.100q is not the syntax of a metadataPrefix.", r.prefix)
	}
	if r.set != "" && !setSyntax.MatchString(r.set) {
		return refuse(badArgument, "%.100q is not the syntax of a set.", r.set)
	}
	_, _, err := r.period()
	return err
}

// period returns the first time asked for, and the first that is too late. Each is zero if not given.
func (r *request) period() (from, before time.Time, err error) {
	if r.from != "" {
		from, _, err = parseDate("from", r.from)
		if err != nil {
			return from, before, err
		}
	}
	if r.until != "" {
		_, before, err = parseDate("until", r.until)
		if err != nil {
			return from, before, err
		}
	}
	switch {
	case r.from == "" || r.until == "":
	case len(r.from) != len(r.until):
		err = refuse(badArgument, "from and until must both be days, or both be times.")
	case !from.Before(before):
		err = refuse(badArgument, "from is later than until.")
	}
	return from, before, err
}

// parseDate returns the start and the end of a day or a second.
func parseDate(name, text string) (start, end time.Time, err error) {
	layout := secondLayout
	length := time.Second
	if len(text) == len(dayLayout) {
		layout = dayLayout
		length = 24 * time.Hour
	}
	start, err = time.Parse(layout, text)
	// Parse also takes fractions, short hours and the year 0, which the protocol does not.
	if err != nil || start.Format(layout) != text || start.Year() == 0 {
		return start, end, refuse(badArgument, "%s is %.100q; give YYYY-MM-DD or YYYY-MM-DDThh:mm:ssZ.", name, text)
	}
	return start, start.Add(length), nil
}

func (r *request) echo(element *etree.Element) {
	element.CreateAttr("verb", string(r.verb))
	for _, argument := range r.arguments() {
		if *argument.value != "" && (argument.value != &r.identifier || identifierSyntax.MatchString(r.identifier)) {
			element.CreateAttr(argument.name, *argument.value)
		}
	}
}
