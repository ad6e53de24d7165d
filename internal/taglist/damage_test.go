package taglist

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/seeded"
)

const padded = "000000000000000000004711"

// warningsOf returns those of a list of EPCs, whose first is on line 2.
func warningsOf(t need.Failer, epcs ...string) []string {
	var reader Reader
	for _, err := range reader.Rows(strings.NewReader("epc\n" + strings.Join(epcs, "\n"))) {
		need.NoError(t, err)
	}
	return reader.Warnings()
}

var damageCases = []struct {
	epcs string
	want []string
}{
	{padded + "\n4712", []string{"Line 3: the EPC is far shorter than others in the list: a spreadsheet"}},
	{"4712\n" + padded, []string{"Line 2: the EPC is far shorter"}},
	{strings.Repeat("4712\n", 30) + padded, []string{"Line 2: the EPC is far shorter"}},
	{pallet + "\n3074257B\n" + crate, []string{"Line 3: the EPC is far shorter than its neighbours"}},
	{"96385074", []string{"Line 2: the EPC was read as hex, but looks like a barcode's GTIN-8"}},
	{"036000291452", []string{"barcode's GTIN,"}},
	{pallet + "\n80614141123458\n" + crate, []string{"Line 3: the EPC was read as hex"}},
	{"106141412345678908", []string{"SSCC"}},
	{"00106141412345678908", []string{"without its brackets"}},
	{"0180614141123458216789", []string{"without its brackets"}},
	{"01806141411234582132AB", []string{"without its brackets"}},
	{fmt.Sprintf("%X", pallet), []string{"into hex twice"}},

	{pallet + "\n0x4712\n" + crate, nil},
	{"0x80614141123458", nil},
	{"80614141123459", nil},
	{"000000000017", nil},
	{"1001\n1002\n1003\n" + pallet, nil},
	{strings.Repeat("1001\n", 9) + strings.Repeat(pallet+"\n", 9), nil},
	{pallet + "\n3674257BF6B7A659B2C2BF100000000000000000000000000000\n8000000000004A11", nil},
}

func TestDamagedValuesDrawAWarning(t *testing.T) {
	for _, c := range damageCases {
		if got := warningsOf(t, c.epcs); !slices.EqualFunc(got, c.want, strings.Contains) {
			t.Errorf("%q gives %q, want %q", c.epcs, got, c.want)
		}
	}
}

func TestABarcodeThatIsNoHexIsRefusedAsABarcode(t *testing.T) {
	expectOutcome(t, "epc\n4006381333931\n4006381333932", "", []string{"looks like a barcode's GTIN", "odd number"})
}

func TestWarningsAndTheirMemoryAreBounded(t *testing.T) {
	var watch damageWatch
	for i := range 1000 {
		c := cells{columnEPC: fmt.Sprint(1000 + i)}
		if i == 999 {
			c[columnEPC] = padded
		}
		watch.see(need.Must(c.row(int64(i+1))), c[columnEPC])
	}
	watch.finish()
	got := watch.warnings()
	if len(got) != maxDoubts+1 || !strings.HasSuffix(got[maxDoubts], ": 979.") || len(watch.window) > 2*reach+1 {
		t.Errorf("got %q, with %d rows kept", got, len(watch.window))
	}
}

func TestCountedEPCsDrawNoWarningUntilOneIsCut(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		digits := 2 * rapid.IntRange(4, 16).Draw(t, "bytes")
		first := rapid.IntRange(0, 90_000_000).Draw(t, "first")
		epcs := make([]string, rapid.IntRange(4, 30).Draw(t, "count"))
		for i := range epcs {
			epcs[i] = fmt.Sprintf("%0*d", digits, first+i)
		}
		if got := warningsOf(t, epcs...); got != nil {
			t.Fatalf("%q gives %q", epcs, got)
		}
		if digits < 2*fullSize {
			return
		}
		cut := rapid.IntRange(0, len(epcs)-1).Draw(t, "cut")
		epcs[cut] = epcs[cut][digits-6:]
		got := warningsOf(t, epcs...)
		if len(got) != 1 || !strings.HasPrefix(got[0], fmt.Sprintf("Line %d:", cut+2)) {
			t.Fatalf("%q gives %q", epcs, got)
		}
	})
}
