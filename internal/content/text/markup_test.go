package text

import (
	"errors"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/net/html"
)

func parseString(t *testing.T, kind kind, r io.Reader) string {
	t.Helper()
	var p parser
	var text strings.Builder
	p.out.reset(&text, maxDocumentBytes)
	if err := errors.Join(p.parse(t.Context(), kind, r), p.out.close()); err != nil {
		t.Fatal(err)
	}
	return strings.TrimSuffix(text.String(), "\n")
}

func TestMarkup(t *testing.T) {
	for _, c := range []struct {
		kind       kind
		body, want string
	}{
		{kindPlain, "\ufeffa  b\r\n\tc\rd\n\n\n\ne\x00\x1b\u0085f\xffžluťoučký\n\n", "a  b\n\tc\nd\n\ne\nf\ufffdžluťoučký"},
		{kindHTML, "<!DOCTYPE html><TITLE>a <b> &amp; c</title><P>sl<i>ov</i>o\n  dvě<br>tři", "a <b> & c\nslovo dvě\ntři"},
		{kindHTML, "<table><tr><td>a<td>b<tr><td>c</table>", "a b\nc"},
		{kindHTML, "<pre>a\n  b</pre>c\n  d", "a\n  b\nc d"},
		{kindHTML, "1 < 2 &copy &#x17E;&#382;&zcaron; &nosuch; a&nbsp;b c&shy;d &", "1 < 2 © žžž &nosuch; a b cd &"},
		{kindHTML, `a<a title="x > y" b='>' c=d"e>b</a>`, "ab"},
		{kindHTML, "a<!-- <p>x --->b<!-->c<![if x]>d<?php y ?>e<!-- never closed", "abcde"},
		{kindHTML, "a<script>if (1<2) x('</p>')</SCRIPT >b<style>p{}</style>c<template><p>x</template>d", "abcd"},
		{kindHTML, "a<script><!--\nwrite('<script></script>x')\n//--></script>b", "ab"},
		{kindHTML, "a<script src='s'/>x</script>b", "ab"},
		{kindXHTML, "a<script src='s'/>b<![CDATA[<c>]]]>", "ab<c>]"},
		{kindXML, `<?xml version="1.0"?><!DOCTYPE a [<!ENTITY e "<b>x</b>">]><a><název>b</název><c>d<em>e</em></c></a>`, "b\nde"},
		{kindXML, `<h:html><h:script><![CDATA[x<y]]></h:script><h:p>a<h:kbd>b</h:kbd></h:p></h:html>`, "ab"},
		{kindXML, `<svg><style>x</style><metadata><title>x</title></metadata><blob>x</blob><text>a<tspan>b</tspan></text></svg>`, "ab"},
		{kindXML, `<rss><description>&lt;p>a&amp;amp;&lt;script>x</description><title>b &lt;c></title><c:encoded><![CDATA[<b>d]]></c:encoded></rss>`, "a&\nb <c>\nd"},
	} {
		for _, r := range []io.Reader{strings.NewReader(c.body), iotest.OneByteReader(strings.NewReader(c.body))} {
			if got := parseString(t, c.kind, r); got != c.want {
				t.Errorf("%q through %T:\ngot  %q\nwant %q", c.body, r, got, c.want)
			}
		}
	}
}

// tokenizedText is a second opinion on which characters of a page are text.
func tokenizedText(page io.Reader) string {
	var text strings.Builder
	tokens := html.NewTokenizer(page)
	for inCode := false; ; {
		switch tokens.Next() {
		case html.ErrorToken:
			return text.String()
		case html.TextToken:
			if !inCode {
				text.Write(tokens.Text())
			}
		case html.StartTagToken, html.SelfClosingTagToken:
			name, _ := tokens.TagName()
			inCode = string(name) == "script" || string(name) == "style"
		default:
			inCode = false
		}
	}
}

func TestTagSoupGivesTheTextOfAStandardTokenizer(t *testing.T) {
	pieces := []string{
		"<p>", "</p>", "<b x='1>2'>", `<a href="`, `">`, "<i y=z>", "<script>", "</script>", "<style>", "</style>", "<title>", "</title>",
		"<!--", "-->", "--!>", "<!x>", "<?y>", "< ", ">", "&amp;", "&lt", "&#353;", " ", "\n", "text", "žluťoučký", "-",
	}
	random := rand.New(rand.NewPCG(1, 2))
	for range 3000 {
		var page strings.Builder
		for range 12 {
			page.WriteString(pieces[random.IntN(len(pieces))])
		}
		want := strings.Join(strings.Fields(tokenizedText(strings.NewReader(page.String()))), "")
		got := strings.Join(strings.Fields(parseString(t, kindHTML, iotest.OneByteReader(strings.NewReader(page.String())))), "")
		if got != want {
			t.Fatalf("%q:\ngot  %q\nwant %q", page.String(), got, want)
		}
	}
}
