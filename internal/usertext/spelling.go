package usertext

import (
	"bytes"
	"regexp"
	"strings"
	"sync"
	"unicode"

	"golang.org/x/text/encoding/charmap"
)

// Any bytes can be decoded as windows-1250. Only the spelling of the result shows whether that is
// right: French gives "Bibliothčque", and Ukrainian "Ěóçĺé".

// spelling says which words a language can have.
type spelling struct {
	// letters are those beyond ASCII.
	letters string
	// never matches what no word has, in lower case.
	never *regexp.Regexp
}

func newSpelling(letters string, never ...string) spelling {
	return spelling{letters: letters, never: anyOf(never...)}
}

// anyOf joins patterns in which V stands for the vowels, inside brackets, and K for a plain consonant.
func anyOf(patterns ...string) *regexp.Regexp {
	classes := strings.NewReplacer("V", "aeiouyáéíóúýěůäôöüőűąęăâîë", "K", "[b-df-hj-np-tv-xz]")
	return regexp.MustCompile(classes.Replace(strings.Join(patterns, "|")))
}

func (s spelling) hasLetters(word string) bool {
	return !strings.ContainsFunc(word, func(r rune) bool { return r > unicode.MaxASCII && !strings.ContainsRune(s.letters, r) })
}

func (s spelling) allows(word string) bool { return s.hasLetters(word) && !s.never.MatchString(word) }

type spellings struct {
	czech spelling
	// central are the other languages whose letters windows-1250 has.
	central []spelling
	// western matches the words of windows-1252 that could also pass as central ones.
	western *regexp.Regexp
}

var knownSpellings = sync.OnceValue(func() spellings {
	const noVowel = `^[^V]*$`
	return spellings{
		czech: newSpelling("áčďéěíňóřšťúůýž",
			`(^|[^bdfmnptv])ě`, `ě[eiyéíěýů]`, `(^|[aouáéíóúý])ů`, `[ei]ů([^v]|$)`, `[aeiouáéíóúěů]ý`, `^ý`, `[ycjšžčř]ý`, `ý.ý`, `[cjnkwz]š($|c)`, `[rcs]zš`, `[ďťň][eiyěíý]`, `[áéíóúý]{3}`,
			`[^Vrlš]č[^Vtlkn]`, `[^Vrlšnj]č[tlkn]?$`, `č[dgqwxz]`, `čs$`, `^č[^Vtlrmpbvhsn]`,
			`[^Vhtkbpv]ř([^V]|$)`, `[^i]tř$`, `[hv]ř[^Vbtmk]`, `[tkbp]ř[^Vtnmpk]`, `[kbvi]ř$`, `^ř[^Vv]`, `[rlcjn]ř`, `ř[rgjqwxy]`,
			`[^Vrl][ňď]([^V]|$)`, `^[ňď][^V]`, `^[^Vrl]*$`),
		central: []spelling{
			newSpelling("áäčďéíĺľňóôŕšťúýž", // Slovak
				`(^|[V])[ĺŕ]`, `[ĺŕ]([V]|$)`, `[^dhkmpstvžb]ĺ`, `ĺ[^bcčdhknňpštzž]`, `[^čdhkmpstvfz]ŕ`, `ŕ[^bcčdhkmnňpsštťvzž]`,
				`^[^äôĺľŕ]*$`, `(^|[V])ô`, `[ďťň][eiy]`, `[^Vrlĺŕš]č[^V]`, `^[^Vrlĺŕ]*$`),
			newSpelling("ąćęłńóśźż", `[ćńśź][V]`, `[^Vśźjlr]ć`, `^[ąęń]`, `[^Vr]ń`, `[^Vdr]ź`, `[aeouy][ąę]`, `[ąę][V]`, noVowel),         // Polish
			newSpelling("áéíóöőúüű", `[áéíóöőúüű]{3}`, noVowel),                                                                           // Hungarian
			newSpelling("čćđšž", `^[^ćđ]*$`, `[^Vš]ć([^V]|$)`, `^ć[^V]`, `đ([^V]|$)`, `[^Vnr]đ`, `ć[^Vnk]`, noVowel),                      // Croatian
			newSpelling("ăâîşţ", `ă[oe]`, `â$`, `^ţ[^V]`, `[ăâîşţ]{4}`, noVowel),                                                          // Romanian
			newSpelling("äöüßé", `^ß`, `[äöüß]{3}`, noVowel),                                                                              // German
			newSpelling("áâçéëíîóôúü", `ç([^aouáâóôú]|$)`, `[âîô]$`, `[áâéëíîóôú]{3}`, `[^V]ë`, `[^aodgbpmv]î`, `^[âçëîô].?$`, `^[^V]+$`), // French, Spanish
		},
		western: anyOf(
			`^[a-zçéëâîô]*(K|i|[gq]u|po)è(([bcdfgptv][lr]|ch|gn|[gq]u|[bd-gjl-np-tvxz])e[a-zé]*|s)$`, `^[a-zé]*[pn]ièces?$`, // French
			`^è(res?|ve|s|poca|xit|tic[as]*)?$`, `^[a-z]*([ft]|qu|ci?o?|im)è$`, `^[a-zçï]*(KèK|ènci|KòK)[a-z]*$`, `^[a-z]*Kò$`, // Italian, Catalan
			`^(lune|marte|mercole|giove|vener)?dì$`, `^(ges|virt|giovent|trib|per|cant|[a-z]*men|tiv|servit|schiavit|cefal|lass|quass|tab|bamb|rag)ù$`,
			`^[a-z]*([pgqn]u|[clgzv]i)ò$`, `^[a-zé]*([aoué]ï([cdfglnqrsv]|ti)|[gb]eï|eï[ds])[a-zé]*$`, `^[a-z]*(uï[tu]s?|[hvt]aï)$`,
			`^([a-zæå]*K)?ø(K[a-zæåø]*)?$`, `^([a-zæå]*[smjlnfr]|k)?øe[rnt]?(ne|s)?$`, // Danish, Norwegian
			`^([a-zäöø]*K|[a-z]*ne)?[åæ]((K|e|i)[a-zäöåæø]*)?$`,
			`^[a-zçé]*(ê|(o|e|q|^[smdbf]|br|fl|cr)û)[a-zé]*$`, `^[a-z]*Kà[a-z]*$`,
			`^[a-zç]*(ã[a-z]*|õe[sm]?)$`, `^K*õ[a-zäöüõ]*$`, `^[a-zäü]*õ[a-z]*(e|i|us)$`, `^¿[a-záéíóúñ]*$`, // Portuguese, Estonian, Spanish
			`^[a-záéíóúýöæþçüð]*[ðþ][a-záéíóúýöæçü]*$`, `^[a-z]?[¹²³ªº¼¾£¥]$`), // Icelandic, Turkish, signs
	}
})

// A verdict says what one word shows about the code page.
type verdict int

const (
	// neutral words are well spelled, and the same in windows-1252.
	neutral verdict = iota
	// central words are well spelled only in the central code page.
	central
	// either words are well spelled in both, and differ.
	either
	// odd words are badly spelled, and the same in windows-1252.
	odd
	// foreign words are badly spelled, and differ.
	foreign
	verdicts
)

// judge spells one word. Next is the byte after it.
func (s spellings) judge(raw []byte, next byte, page *charmap.Charmap) verdict {
	word := decodeWord(raw, page)
	inWestern := decodeWord(raw, charmap.Windows1252)
	lower := strings.ToLower(word)
	allowed := s.allows(word, lower, next)
	switch {
	case !allowed && word == inWestern:
		return odd
	case !allowed:
		return foreign
	case word == inWestern && !strings.ContainsAny(lower, "šž"):
		return neutral
	case word == inWestern, next == '.' && len(raw) == 1, czechLikeDanish.MatchString(lower):
		return central
	case s.western.MatchString(strings.ToLower(inWestern)):
		return either
	}
	return central
}

var (
	// An accented capital inside a word is at home only in names such as "eŠkola" and "MojeČeština".
	strayCapital = regexp.MustCompile(`\p{Ll}[^\P{Lu}A-Z](\p{Ll}?$|\P{Ll})|[^\P{Ll}aeimoyáéíý][ŠŽ]|^\p{Lu}[ŠŽ]\p{Ll}{2}|^[^\P{Ll}a-z]\p{Lu}`)
	abbreviation = regexp.MustCompile(`^([A-ZČŘŠŽÚÁ]{2,6}|[A-ZČŘŠŽÚ][a-zř]?[A-ZČŘŠŽÚ]{1,3}o?|Kčs?|Č[A-Z][a-z]|č[jpílst]|š[kt]|[ŠŽšžÁáÉéÚú])$`)
)

func (s spellings) allows(word, lower string, next byte) bool {
	ascii := strings.ContainsFunc(word, func(r rune) bool { return r < unicode.MaxASCII })
	short := len([]rune(word)) <= 4
	switch {
	case abbreviation.MatchString(word) && (ascii || len([]rune(word)) <= 2):
		return true
	case next == '.' && short && strings.ContainsAny(lower, "čřšž") && !strings.ContainsAny(lower, "ěůňď") && s.czech.hasLetters(lower) && (ascii || len(lower) == 2):
		return true
	case strayCapital.MatchString(word):
		return false
	case !ascii: // other scripts have no other words, and Czech has few
		return allAccented.MatchString(lower)
	case s.czech.allows(lower):
		return true
	}
	for _, language := range s.central {
		if language.allows(lower) {
			return true
		}
	}
	return false
}

// czechLikeDanish has the few stems in which ř stands as a vowel does.
var czechLikeDanish = regexp.MustCompile(`hřb[ie]t|křti|nitř|třpy|třti|^ř(sd|lp)$`)

var allAccented = regexp.MustCompile(`^(ú?([čřšžť]{1,2}[íáéů])+[čřšžťň]{0,2}|[áéíóúô]|és|ő)$`)

func decodeWord(raw []byte, page *charmap.Charmap) string {
	var word strings.Builder
	for _, b := range raw {
		word.WriteRune(page.DecodeByte(b))
	}
	return word.String()
}

// isInWord reports whether a byte is a letter, or a sign that has no place where it stands.
func isInWord(line []byte, i int, page *charmap.Charmap) bool {
	if line[i] < 0x80 {
		return isASCIILetter(rune(line[i]))
	}
	letterBefore := letterAt(line, i-1) != 0
	letterAfter := letterAt(line, i+1) != 0
	switch sign := page.DecodeByte(line[i]); {
	case strings.ContainsRune("\u00a0\u00ad…’–—™©®°±´µ·×÷«»", sign):
		return false
	case strings.ContainsRune("‚„‡‰¦§¬¶", sign):
		return letterBefore
	case strings.ContainsRune("€†‹›‘“”•¤", sign):
		return letterBefore && letterAfter
	}
	return true
}

// evidence is what the different words of a text show.
type evidence struct {
	count [verdicts]int
	// first is where the first word of each verdict begins.
	first [verdicts]int
	// foreignLine is the first word of a line that is foreign as a whole, or -1. Joined files have such lines.
	foreignLine int
}

// maxRemembered bounds the memory for words that were judged before.
const maxRemembered = 100_000

func checkSpelling(data []byte, page *charmap.Charmap) evidence {
	e := evidence{foreignLine: -1}
	judged := map[string]verdict{}
	offset := 0
	for offset < len(data) {
		line := data[offset:]
		if end := bytes.IndexAny(line, "\r\n"); end >= 0 {
			line = line[:end+1]
		}
		var inLine evidence
		eachAccentedWord(line, page, func(start, end int) {
			next := byte(0)
			if end < len(line) {
				next = line[end]
			}
			v, known := judged[string(line[start:end])]
			if !known {
				v = knownSpellings().judge(line[start:end], next, page)
				e.add(v, offset+start)
			}
			if !known && len(judged) < maxRemembered {
				judged[string(line[start:end])] = v
			}
			inLine.add(v, offset+start)
		})
		if e.foreignLine < 0 && inLine.count[foreign] >= 2 && inLine.count[central] == 0 {
			e.foreignLine = inLine.first[foreign]
		}
		offset += len(line)
	}
	return e
}

func eachAccentedWord(line []byte, page *charmap.Charmap, visit func(start, end int)) {
	start := 0
	accented := false
	for i := 0; i <= len(line); i++ {
		if i < len(line) && isInWord(line, i, page) {
			accented = accented || line[i] >= 0x80
			continue
		}
		if accented {
			visit(start, i)
		}
		start = i + 1
		accented = false
	}
}

func (e *evidence) add(v verdict, at int) {
	if e.count[v] == 0 {
		e.first[v] = at
	}
	e.count[v]++
}

// doubt returns where a word speaks against the code page, or -1 if the other words outweigh all such.
func (e *evidence) doubt() int {
	switch {
	case e.count[foreign] > 0 && e.count[central] <= e.count[foreign]+e.count[either]:
		return e.first[foreign]
	case e.count[either] > e.count[central]*2:
		return e.first[either]
	case e.count[odd] > e.count[central]+e.count[neutral]/2:
		return e.first[odd]
	}
	return e.foreignLine
}

// proven reports whether the text is so clearly central that a name which says otherwise is wrong.
func (e *evidence) proven() bool {
	return e.count[central] >= 3 && e.count[either]+e.count[odd]+e.count[foreign] == 0
}
