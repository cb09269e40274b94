package text

import (
	"bytes"
	"strings"
)

// role is what an element means for the text.
type role uint8

const (
	inline    role = iota
	block          // on lines of its own
	cell           // between spaces
	hyphen         // stands for one
	pre            // a block that keeps its white space
	unparsed       // a block in which tags are text
	script         // left out, and not markup
	style          // likewise
	hidden         // left out
	run            // inline, and holds text even if the dialect restricts text
	paragraph      // a block that holds text even if the dialect restricts text
	quotation      // a block whose text is HTML
	roleCount
)

// dialect gives the roles of a vocabulary's elements, by local name in lower case.
type dialect struct {
	roles         map[string]role
	others        role
	restrictsText bool // only runs and paragraphs hold text
}

func newDialect(others role, names map[role]string) *dialect {
	d := &dialect{roles: map[string]role{}, others: others, restrictsText: names[run] != "" || names[paragraph] != ""}
	for role, list := range names {
		for name := range strings.FieldsSeq(list) {
			d.roles[name] = role
		}
	}
	return d
}

const phrases = "a abbr b code em emphasis font hi i small span strong sub sup tspan tt u"

var (
	htmlDialect = newDialect(inline, map[role]string{
		block: "address article aside blockquote body br caption center dd desc details dialog dir div dl dt fieldset figcaption figure " +
			"footer form h1 h2 h3 h4 h5 h6 head header hgroup hr legend li main marquee menu nav noframes noscript ol optgroup " +
			"option p section select summary table text tr ul",
		cell: "button iframe img input label td th", pre: "listing pre xmp", unparsed: "textarea title",
		script: "script", style: "style", hidden: "template",
	})
	xmlDialect  = newDialect(block, map[role]string{inline: phrases, hidden: "bindata script style"})
	feedDialect = newDialect(block, map[role]string{inline: phrases, hidden: "script style", quotation: "content description encoded summary"})
	svgDialect  = newDialect(block, map[role]string{
		inline: phrases, paragraph: "desc flowroot foreignobject text title", hidden: "metadata script style",
	})
	docxDialect = newDialect(inline, map[role]string{
		run: "t", block: "br cr p", cell: "tab", hyphen: "nobreakhyphen", hidden: "fallback movefrom",
	})
	odtDialect = newDialect(inline, map[role]string{
		paragraph: "h p", block: "line-break", cell: "s tab", hidden: "annotation binary-data note-citation script tracked-changes",
	})
)

func dialectOfKind(k kind) *dialect {
	switch k {
	case kindHTML, kindXHTML:
		return htmlDialect
	case kindDOCX:
		return docxDialect
	case kindODT:
		return odtDialect
	}
	return nil
}

func dialectOfRoot(name string) *dialect {
	switch name {
	case "html":
		return htmlDialect
	case "svg":
		return svgDialect
	case "rss", "feed", "rdf":
		return feedDialect
	}
	return xmlDialect
}

func (p *parser) role() role {
	name := p.name
	if p.isXML() {
		name = name[bytes.LastIndexByte(name, ':')+1:]
	}
	if p.dialect == nil {
		p.dialect = dialectOfRoot(string(name))
	}
	if role, known := p.dialect.roles[string(name)]; known {
		return role
	}
	return p.dialect.others
}

func (p *parser) startElement(selfClosing bool) {
	role := p.role()
	p.boundary(role)
	if role == hyphen && p.open[hidden] == 0 {
		p.out.write([]byte{'-'}, collapsed)
	}
	if selfClosing && (role != script || p.kind != kindHTML) { // browsers ignore the slash of <script/>
		return
	}
	p.open[role]++
	switch {
	case role == script || role == style:
		p.skipCode(role == script)
	case role == unparsed && !p.isXML():
		p.readUnparsed()
	}
}

func (p *parser) endElement() {
	role := p.role()
	p.boundary(role)
	p.open[role] = max(p.open[role]-1, 0)
}

func (p *parser) boundary(role role) {
	if p.open[hidden] > 0 {
		return
	}
	switch role {
	case cell:
		p.out.separate(spaceGap)
	case block, pre, unparsed, paragraph, quotation:
		p.flushQuote()
		p.out.separate(lineGap)
	}
}

func (p *parser) text(text []byte) {
	switch {
	case len(text) == 0, p.dialect == nil, p.open[hidden] > 0:
	case p.dialect.restrictsText && p.open[run]+p.open[paragraph] == 0:
	case p.open[quotation] > 0:
		if len(p.quote) < maxQuoteBytes {
			p.quote = append(p.quote, text...)
		} else if p.out.err == nil {
			p.out.err = unreadable("an item of the feed is larger than the limit of 1 MiB")
		}
	default:
		p.out.write(text, p.open[pre] > 0)
	}
}

func (p *parser) flushQuote() {
	if len(p.quote) == 0 {
		return
	}
	if p.quoted == nil {
		p.quoted = &parser{}
	}
	p.quoted.out = p.out
	if err := p.quoted.parse(p.in.ctx, kindHTML, bytes.NewReader(p.quote)); err != nil {
		p.in.err = err
	}
	p.out = p.quoted.out
	p.quote = p.quote[:0]
}
