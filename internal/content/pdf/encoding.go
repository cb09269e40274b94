package pdf

import (
	"cmp"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"
)

// codeTable has the text for each code of a simple font, or "".
type codeTable [256]string

// Characters in the order of their codes. U+FFFD marks a code that is not used.
const (
	standardHigh = "¡¢£⁄¥ƒ§¤'“«‹›ﬁﬂ\ufffd–†‡·\ufffd¶•‚„”»…‰\ufffd¿\ufffd`´ˆ˜¯˘˙¨\ufffd˚¸\ufffd˝˛ˇ—" +
		"\ufffd\ufffd\ufffd\ufffd\ufffd\ufffd\ufffd\ufffd\ufffd\ufffd\ufffd\ufffd\ufffd\ufffd\ufffd\ufffd" +
		"Æ\ufffdª\ufffd\ufffd\ufffd\ufffdŁØŒº\ufffd\ufffd\ufffd\ufffd\ufffdæ\ufffd\ufffd\ufffdı\ufffd\ufffdłøœß"
	standardLow  = " !\"#$%&’()*+,-./0123456789:;<=>?@ABCDEFGHIJKLMNOPQRSTUVWXYZ[\\]^_‘abcdefghijklmnopqrstuvwxyz{|}~"
	symbolLow    = " !∀#∃%&∋()∗+,−./0123456789:;<=>?≅ΑΒΧΔΕΦΓΗΙϑΚΛΜΝΟΠΘΡΣΤΥςΩΞΨΖ[∴]⊥_‾αβχδεφγηιϕκλμνοπθρστυϖωξψζ{|}∼"
	symbolHigh   = "ϒ′≤⁄∞ƒ♣♦♥♠↔←↑→↓°±″≥×∝∂•÷≠≡≈…⏐⎯↵ℵℑℜ℘⊗⊕∅∩∪⊃⊇⊄⊂⊆∈∉∠∇®©™∏√⋅¬∧∨⇔⇐⇑⇒⇓◊⟨®©™∑⎛⎜⎝⎡⎢⎣⎧⎨⎩⎪\ufffd⟩∫⌠⎮⌡⎞⎟⎠⎤⎥⎦⎫⎬⎭"
	dingbatsLow  = " ✁✂✃✄☎✆✇✈✉☛☞✌✍✎✏✐✑✒✓✔✕✖✗✘✙✚✛✜✝✞✟✠✡✢✣✤✥✦✧★✩✪✫✬✭✮✯✰✱✲✳✴✵✶✷✸✹✺✻✼✽✾✿❀❁❂❃❄❅❆❇❈❉❊❋●❍■❏❐❑❒▲▼◆❖◗❘❙❚❛❜❝❞"
	dingbatsHigh = "❡❢❣❤❥❦❧♣♦♥♠①②③④⑤⑥⑦⑧⑨⑩❶❷❸❹❺❻❼❽❾❿➀➁➂➃➄➅➆➇➈➉➊➋➌➍➎➏➐➑➒➓➔→↔↕➘➙➚➛➜➝➞➟➠➡➢➣➤➥➦➧➨➩➪➫➬➭➮➯\ufffd➱➲➳➴➵➶➷➸➹➺➻➼➽➾"
)

// tableOf takes the characters from code 32 and from code 161.
func tableOf(low, high string) *codeTable {
	var table codeTable
	for first, characters := range map[int]string{32: low, 161: high} {
		for i, r := range []rune(characters) {
			if r != utf8.RuneError {
				table[first+i] = string(r)
			}
		}
	}
	return &table
}

func tableOfCodePage(page *charmap.Charmap) *codeTable {
	var table codeTable
	for code := ' '; code < 256; code++ {
		if r := page.DecodeByte(byte(code)); r != utf8.RuneError && !unicode.IsControl(r) {
			table[code] = string(r)
		}
	}
	return &table
}

func standardTable() *codeTable { return tableOf(standardLow, standardHigh) }

// simpleEncoding tells the characters of a font with one byte for each code.
type simpleEncoding struct {
	base  *codeTable        // nil if neither the PDF nor the font's program gives one
	names map[uint32]string // of the glyphs that differ from base
}

func loadSimpleEncoding(dictionary value) *simpleEncoding {
	encoding := dictionary.key("Encoding")
	e := &simpleEncoding{names: map[uint32]string{}}
	switch cmp.Or(encoding.name(), encoding.key("BaseEncoding").name()) {
	case "WinAnsiEncoding":
		e.base = tableOfCodePage(charmap.Windows1252)
		for _, unused := range []byte{127, 129, 141, 143, 144, 157} {
			e.base[unused] = "•"
		}
	case "MacRomanEncoding":
		e.base = tableOfCodePage(charmap.Macintosh)
	case "StandardEncoding":
		e.base = standardTable()
	default:
		e.base = builtInTable(dictionary)
	}
	var code uint32
	for _, item := range encoding.key("Differences").list() {
		if item.kind == kindName {
			e.names[code] = item.text
			code++
		} else {
			code = uint32(item.integer())
		}
	}
	return e
}

// builtInTable returns the encoding of the font's own program, or nil if that is not known.
func builtInTable(dictionary value) *codeTable {
	const symbolicFlag = 4
	descriptor := dictionary.key("FontDescriptor")
	name := dictionary.key("BaseFont").name()
	name = name[strings.IndexByte(name, '+')+1:]
	isTrueType := dictionary.key("Subtype").name() == "TrueType"
	isSymbolic := descriptor.key("Flags").integer()&symbolicFlag != 0
	if isTrueType && !isSymbolic {
		return tableOfCodePage(charmap.Windows1252)
	}
	switch table := programTable(descriptor); {
	case table != nil:
		return table
	case strings.HasPrefix(name, "Symbol"):
		return tableOf(symbolLow, symbolHigh)
	case strings.Contains(name, "Dingbats"):
		return tableOf(dingbatsLow, dingbatsHigh)
	case isSymbolic, dictionary.key("Subtype").name() == "Type3":
		return nil
	}
	// Writers that name no encoding often mean Windows's, so it fills the gaps.
	table := tableOfCodePage(charmap.Windows1252)
	for code, text := range standardTable() {
		table[code] = cmp.Or(text, table[code])
	}
	return table
}

// text returns "" if the character is not known.
func (e *simpleEncoding) text(code uint32) string {
	if name, differs := e.names[code]; differs {
		return textOfName(name)
	}
	if e.base == nil {
		return ""
	}
	return e.base[code]
}

// cjkEncoding returns the character set of a predefined CMap whose codes are not Unicode, or nil.
func cjkEncoding(cmap string) encoding.Encoding {
	switch {
	case strings.Contains(cmap, "RKSJ"):
		return japanese.ShiftJIS
	case strings.HasPrefix(cmap, "EUC-"):
		return japanese.EUCJP
	case strings.HasPrefix(cmap, "GB") && !strings.HasPrefix(cmap, "GB-H") && !strings.HasPrefix(cmap, "GB-V"):
		return simplifiedchinese.GBK
	case strings.Contains(cmap, "B5"):
		return traditionalchinese.Big5
	case strings.HasPrefix(cmap, "KSC") && (strings.Contains(cmap, "EUC") || strings.Contains(cmap, "UHC")):
		return korean.EUCKR
	}
	return nil
}
