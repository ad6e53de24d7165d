package taglist

import (
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

var (
	// llrpClient matches a line that only an LLRP client writes: one of sllurp's log or
	// node-llrp's, or of a report in XML or JSON.
	llrpClient = regexp.MustCompile(`^[\d :,.-]*sllurp[\w.]*: [A-Z]+: |saw tag\(s\): \[|"TagReportData"\s*:|` +
		`<(\w+:)?(RO_ACCESS_REPORT|TagReportData)[\s>]|^\s*(<|xmlns|xsi:).*["']http://www\.llrp\.org/|` +
		nodeLLRP.String())
	nodeLLRP = regexp.MustCompile(`^ID: \w+\tRead count: `)

	// loggedEPC matches the ways in which a log gives an EPC. One of its groups has the value.
	loggedEPC = regexp.MustCompile(`<(?:\w+:)?EPC(?:\s[^<>]*)?>([^<]*)|` + // <EPC>3074…</EPC>
		`["']EPC(?:-96)?["']\s*:\s*b?["']([^"']*["']?)|` + // 'EPC-96': b'3074…'
		`(?:\bEPC ?[:=]|^ID:) *([^,;|\t]*)`) // Antenna : 1, EPC : 3074 257B …

	printedName = regexp.MustCompile(`\bEPC ?[:=] *`)
	// hexWord matches a group of a printed EPC, even with a wrong letter in it.
	hexWord = regexp.MustCompile(`^([[:xdigit:]]+|[[:alnum:]]*\d[[:alnum:]]*)$`)
	// longHex matches 96 bits, which no time or counter in a log has.
	longHex = regexp.MustCompile(`(?:[[:xdigit:]]{4} ?){6}`)
	// readCount matches the end of node-llrp's line for a tag, even if an editor has changed the line.
	readCount = regexp.MustCompile(`(?i)\t\W*read\W+count:`)
	// pythonBytes matches what Python 3 prints for hex that is held as bytes, as sllurp's is.
	pythonBytes = regexp.MustCompile(`^b'[[:xdigit:]]+'$`)
	// loggedSecret matches a field that a list may have, and a log has not.
	loggedSecret = regexp.MustCompile(`(?i)(secret|\bkey)["']?\s*[:=>]`)

	errEmptyLog = unreadable(fmt.Errorf("%w: it is an LLRP client's log, in which no tag was reported", ErrFormat))
)

// A readerLog is what an LLRP client has printed. The lines that name no EPC are passed over.
type readerLog struct {
	reader    *Reader
	base64    bool // the EPCs are as EdgeX writes them, and not in hex
	hasTags   bool
	hasWarned bool // of a line that was passed over
}

func newReaderLog(reader *Reader, head []line) *readerLog {
	return &readerLog{reader: reader, base64: slices.ContainsFunc(head, fromEdgeX)}
}

func fromEdgeX(l line) bool {
	return strings.Contains(l.text, `"EPC96"`) || strings.Contains(l.text, `"EPCNumBits"`)
}

func fromLLRPClient(l line) bool { return !l.comment() && llrpClient.MatchString(l.text) }

// printsEPC reports whether a line gives a long EPC after its name.
func printsEPC(l line) bool {
	return !l.comment() && slices.ContainsFunc(loggedEPCs(l.text), startsWithTagData)
}

func (g *readerLog) row(l line) (Row, error) {
	if l.comment() {
		return Row{}, errNoRow
	}
	if loggedSecret.MatchString(l.text) {
		return Row{}, errors.New("the line may have a secret, and a log gives only EPCs: " +
			"write the list as CSV, with the columns epc and secret")
	}
	g.base64 = g.base64 || fromEdgeX(l)
	values := slices.Compact(loggedEPCs(l.text))
	if len(values) == 0 {
		return Row{}, g.passOver(l)
	}
	g.hasTags = true
	switch {
	case len(values) > 1:
		return Row{}, errors.New("the line reports several tags: " +
			"give each its own line, as xmllint --format does for XML and jq . for JSON")
	case values[0] == "":
		return Row{}, errors.New("the line names an EPC, but has no whole value for it: is the log cut off?")
	}
	c := cells{columnEPC: values[0]}
	if g.base64 {
		bits, err := base64.StdEncoding.DecodeString(values[0])
		if err != nil {
			return Row{}, errors.New("the EPC is not in base64, as those in EdgeX's reports are")
		}
		c[columnEPC] = "0x" + hex.EncodeToString(bits)
	}
	return g.reader.row(&c, l.number)
}

// passOver skips a line that names no EPC, but not in silence if it may have one.
func (g *readerLog) passOver(l line) error {
	if readCount.MatchString(l.text) {
		return errors.New("the line counts a tag's reads, but does not start with ID: and an EPC, and then a tab")
	}
	if !g.hasWarned && longHex.MatchString(l.text) {
		g.hasWarned = true
		g.reader.remark(fmt.Sprintf("Line %d has a long value in hex that the log does not call an EPC. "+
			"It was passed over, as were any others like it.", l.number))
	}
	return errNoRow
}

// loggedEPCs returns the EPCs of a line as they are written, with "" for one that breaks off.
func loggedEPCs(text string) (values []string) {
	if !strings.Contains(text, "EPC") && !nodeLLRP.MatchString(text) {
		return nil
	}
	for _, at := range loggedEPC.FindAllStringSubmatchIndex(text, -1) {
		element, quoted, printed := at[2], at[4], at[6]
		end := at[1]
		switch {
		case element >= 0 && end < len(text):
			values = append(values, strings.TrimSpace(text[element:end]))
		case quoted >= 0 && quoted < end && strings.ContainsAny(text[end-1:end], `"'`):
			values = append(values, text[quoted:end-1])
		case printed >= 0:
			values = append(values, printedEPCs(text[printed:end])...)
		default:
			values = append(values, "")
		}
	}
	return values
}

// printedEPCs returns the EPC at the start of a text, and those that the rest of it names.
// An EPC is one word, or several of four digits each.
func printedEPCs(text string) (values []string) {
	for _, part := range printedName.Split(text, -1) {
		words := strings.Fields(part)
		n := min(1, len(words))
		for n < len(words) && len(words[0]) == 4 && len(words[n]) == 4 && hexWord.MatchString(words[n]) {
			n++
		}
		values = append(values, strings.Join(words[:n], " "))
	}
	return values
}

// unwrapBytes returns the hex in b'3074…', and any other cell as it is.
func unwrapBytes(cell string) string {
	if !strings.HasPrefix(cell, "b'") || !pythonBytes.MatchString(cell) {
		return cell
	}
	return cell[len("b'") : len(cell)-1]
}
