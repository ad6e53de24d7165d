package e2e

import (
	"fmt"
	"strings"
	"testing"

	"github.com/hip-portal/hip-portal/internal/taglist"
	"github.com/hip-portal/hip-portal/internal/testkit/need"
	"github.com/hip-portal/hip-portal/internal/testkit/testdb"
)

func TestCertificatesWithOpenSSL(t *testing.T) {
	t.Parallel()
	need.Command(t, "openssl")
	o := newOperator(t, testdb.SQLite(t))
	o.write("own.pem", o.run("portal authorities own"))
	o.run("portal tags enroll --transform ecdsa-ecdh --epc AA --out own.csv")
	for row, err := range taglist.Read(strings.NewReader(o.read("own.csv"))) {
		need.NoError(t, err)
		o.write("tag.der", string(row.Memory[1+8+2:len(row.Memory)-2*65]))
	}
	o.run("openssl x509 -inform DER -in tag.der -out tag.pem")
	o.run("openssl verify -check_ss_sig -purpose sslclient -CAfile own.pem tag.pem")

	const newKey = "openssl req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 "
	o.run(newKey + "-subj /CN=supplier -keyout ca.key -out ca.pem")
	const signedByCA = "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE "
	o.run(newKey + signedByCA + "-subj /CN=tag -keyout tag.key -out tag.pem")
	certificate := strings.TrimSpace(o.read("tag.pem"))
	o.write("list.csv", fmt.Sprintf("epc,tid,certificate\nBB,0102030405060708,\"%s\"\n", certificate))
	o.start("portal tags import --transform ecdsa-ecdh list.csv").expectExit(1)
	o.start("portal authorities trust supplier tag.pem").expectExit(1)
	o.run("portal authorities trust supplier ca.pem")
	o.run("portal tags import --transform ecdsa-ecdh list.csv")
	o.run("portal tags export --out all.csv")
	out := o.run("portal tags import all.csv") + o.run("portal authorities list")
	if !strings.Contains(out, "0 added, 2 unchanged") || !strings.Contains(out, "CN=supplier") {
		t.Errorf("got %s", out)
	}
}

func TestAMessageToASimulatedTag(t *testing.T) {
	t.Parallel()
	need.Command(t, "curl")
	o := newOperator(t, testdb.SQLite(t))
	o.run("portal tags enroll --transform ecdsa-ecdh --variant wapi192+ttp --epc AA --out tag.csv")
	p := o.serve("--ttp")
	gateway := o.start(fmt.Sprint("reader-gateway run --reader sim:tag.csv --sim-stay 1m --portal ", p.hip))
	hit := gateway.await(&gateway.stdout, `"hit":"(\w+)".*accepted`)[0]
	url := p.url + "/v1/sessions/" + hit + "/messages"
	o.write("send.sh", fmt.Sprintf(`curl -sS -H 'Authorization: Bearer %s' --json "$1" %s`, o.token, url))
	out := o.run(`sh send.sh {"data":"0300","mode":"authenticated"}`)
	out += o.run(`sh send.sh {"data":"0300"}`)
	if !strings.Contains(out, `{"data":"0001"}`) || !strings.Contains(out, "keeps the mode") {
		t.Errorf("got %s", out)
	}
}
