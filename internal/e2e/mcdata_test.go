package e2e

import (
	"bytes"
	"crypto/sha256"
	"io"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"net/netip"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/fault"
	"github.com/mcxemu/mcxemu/internal/httpstack"
	"github.com/mcxemu/mcxemu/internal/ipstack"
	"github.com/mcxemu/mcxemu/internal/lab"
	"github.com/mcxemu/mcxemu/internal/spool"
	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/wire/mcdata"
	"github.com/mcxemu/mcxemu/ue"
)

func withData(cfg *config.Config) {
	for i := range cfg.Users {
		cfg.Users[i].Services = []string{"mcdata"}
	}
}

func dataTo(u *lab.User) ue.DataAddress { return ue.DataAddress{User: u.Config.IDs.MCData} }

func (n *network) dataGroup() ue.DataAddress {
	return ue.DataAddress{Group: n.Config.Groups[0].IDs.MCData}
}

func (n *network) does(err error) {
	n.t.Helper()
	if err != nil {
		n.t.Fatal(err)
	}
}

func (n *network) dataIsRefused(u *lab.User, cause string) {
	n.t.Helper()
	if e := n.expect(u, ue.DataNotSent); !strings.Contains(e.Detail, cause) {
		n.t.Errorf("the user is told %q, want %q", e.Detail, cause)
	}
}

func (n *network) storeIsEmpty() {
	n.t.Helper()
	n.Loop.RunFor(5 * time.Second)
	if files, octets := n.Server.StoredFiles(); files != 0 || octets != 0 {
		n.t.Errorf("the store holds %d files of %d octets", files, octets)
	}
}

func fileOf(content []byte) *io.SectionReader {
	return io.NewSectionReader(bytes.NewReader(content), 0, int64(len(content)))
}

func noise(size int) []byte {
	content := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(content)
	return content
}

func textOf(s string) mcdata.Payload { return mcdata.Payload{Content: mcdata.Text, Data: []byte(s)} }

func lastPayload(u *lab.User) []byte {
	inbox := u.Data().Inbox()
	return inbox[len(inbox)-1].Payloads[0].Data
}

func dispositions(u *lab.User) (told []string) {
	for _, notice := range u.Notices {
		if notice.Kind == ue.DataDisposition {
			told = append(told, notice.Party+" "+notice.Detail)
		}
	}
	slices.Sort(told)
	return told
}

func TestShortMessagesArriveUnchanged(t *testing.T) {
	unprotected := func(cfg *config.Config) {
		s := &cfg.Security
		s.MIKEY, s.SRTP, s.SRTCP, s.XMLEncryption, s.XMLSignature = false, false, false, false, false
	}
	for _, security := range []func(*config.Config){func(*config.Config) {}, unprotected} {
		n := newNetwork(t, withData, security)
		a, b := n.register("A"), n.register("B")
		payloads := []mcdata.Payload{
			textOf("Пожар 火事 حريق 🔥 <&>\r\n--\r\n"), textOf(""),
			{Content: mcdata.Binary, Data: make([]byte, 1000)}, {Content: mcdata.Binary, Data: make([]byte, 10000)},
		}
		for _, to := range []ue.DataAddress{dataTo(b), n.dataGroup()} {
			for _, payload := range payloads {
				n.does(a.Data().Send(to, payload))
				if e := n.expect(b, ue.DataReceived); e.Party != a.Config.IDs.MCData || e.Group != to.Group || !bytes.Equal(lastPayload(b), payload.Data) {
					t.Errorf("%.20q to %+v arrives as %.20q in %+v", payload.Data, to, lastPayload(b), e)
				}
			}
		}
		n.does(a.Data().Send(dataTo(b), mcdata.Payload{Content: mcdata.Binary, Data: noise(mcdata.MaxData)}))
		if n.expect(b, ue.DataReceived); !bytes.Equal(lastPayload(b), noise(mcdata.MaxData)) {
			t.Error("the longest message has changed")
		}
		n.Loop.RunFor(10 * time.Second)
		n.quiet()
		readable := slices.ContainsFunc(n.Frames, func(f trace.Frame) bool { return bytes.Contains(f.Data, []byte("火事")) })
		if readable == n.Config.Security.MIKEY {
			t.Errorf("with MIKEY %t, the text is readable in the trace: %t", n.Config.Security.MIKEY, readable)
		}
	}
}

func TestGroupSessionCarriesMessagesAndNotifications(t *testing.T) {
	n := newNetwork(t, withData)
	a, b, c := n.register("A"), n.register("B"), n.register("C")
	n.does(a.Data().OpenSession(n.dataGroup()))
	n.Loop.RunFor(5 * time.Second)
	n.does(b.Data().SendInSession(textOf("from B"), mcdata.WantDelivery|mcdata.WantRead))
	if e := n.expect(c, ue.DataReceived); e.Party != b.Config.IDs.MCData || e.Detail != "from B" {
		t.Errorf("user C is told %+v", e)
	}
	c.Data().MarkRead()
	n.Loop.RunFor(time.Second)
	a.Data().MarkRead()
	n.Loop.RunFor(time.Second)
	idA, idC := a.Config.IDs.MCData, c.Config.IDs.MCData
	if got, want := dispositions(b), []string{idA + " delivered", idA + " read", idC + " delivered and read"}; !slices.Equal(got, want) || dispositions(a) != nil {
		t.Errorf("user B is told %q, want %q; user A is told %q", got, want, dispositions(a))
	}
	n.does(a.Data().HangUp())
	n.Loop.RunFor(time.Second)
	n.does(c.Data().SendInSession(textOf("still here"), 0))
	n.expect(b, ue.DataReceived)
	n.does(c.Data().HangUp())
	n.expect(b, ue.DataEnded)
	n.quiet()

	frames := slices.DeleteFunc(slices.Clone(n.Frames), func(f trace.Frame) bool { return f.Protocol != trace.MSRP })
	for i, row := range testenv.Dissect(t, frames, "msrp.method", "msrp.status.code", "msrp.cnt.flg") {
		if row.First("msrp.method") != "SEND" && row.First("msrp.status.code") != "200" || row.First("msrp.cnt.flg") != "$" {
			t.Errorf("tshark reads %v in %.60q", row, frames[i].Data)
		}
	}
}

func TestFilesArriveUnchanged(t *testing.T) {
	const name = `../../etc/"пароль" 1.txt`
	n := newNetwork(t, withData)
	a, b := n.register("A"), n.register("B")
	for _, overMSRP := range []bool{false, true} {
		for _, content := range [][]byte{{}, make([]byte, 32<<10), noise(400_000)} {
			to := dataTo(b)
			to.MediaPlane, to.Wanted = overMSRP, mcdata.WantDelivery
			n.does(a.Data().SendFile(to, name, fileOf(content)))
			e, inbox := n.expect(b, ue.FileReceived), b.Data().Inbox()
			if got, _ := io.ReadAll(inbox[len(inbox)-1].Open()); e.Detail != name || !bytes.Equal(got, content) {
				t.Errorf("over MSRP %t, %d octets arrive as %d, named %q", overMSRP, len(content), len(got), e.Detail)
			}
			if e := n.expect(a, ue.DataDisposition); e.Detail != "completed" {
				t.Errorf("the sender is told %q", e.Detail)
			}
		}
	}
	n.Loop.RunFor(5 * time.Second)
	if files, _ := n.Server.StoredFiles(); files != 3 {
		t.Errorf("the store holds %d files, want the 3 that were uploaded", files)
	}
	n.quiet()
}

func TestDataOverTheLimitIsRefused(t *testing.T) {
	n := newNetwork(t, withData, func(cfg *config.Config) { cfg.MC.Data.MaxFile, cfg.Groups[0].MaxSDS = 50_000, 500 })
	a, b := n.register("A"), n.register("B")
	group, user := n.dataGroup(), dataTo(b)
	n.does(a.Data().Send(group, textOf(strings.Repeat("x", 500))))
	n.expect(b, ue.DataReceived)
	for size, cause := range []string{501: ": 203 ", 1001: "MSRP 413", 9000: "MSRP 413"} {
		if cause != "" {
			n.does(a.Data().Send(group, textOf(strings.Repeat("x", size))))
			n.dataIsRefused(a, cause)
		}
	}
	for _, size := range []int{50_001, 3_000_000} {
		n.does(a.Data().SendFile(user, "f", fileOf(make([]byte, size))))
		n.dataIsRefused(a, "413")
	}
	n.does(a.Data().SendFile(group, "f", fileOf(make([]byte, 10_001))))
	n.dataIsRefused(a, "413")
	user.MediaPlane = true
	n.does(a.Data().SendFile(user, "f", fileOf(make([]byte, 50_001))))
	n.dataIsRefused(a, `"208 `)
	if n.storeIsEmpty(); len(b.Data().Inbox()) != 1 {
		t.Errorf("user B was told %s", b.Told(0))
	}
}

func TestClientKeepsToThreeGroupTransmissions(t *testing.T) {
	n := newNetwork(t, withData)
	a, b := n.register("A"), n.register("B")
	overHTTP, overMSRP, file := n.dataGroup(), n.dataGroup(), fileOf([]byte("f"))
	overMSRP.MediaPlane = true
	for range 2 {
		n.does(a.Data().SendFile(overHTTP, "f", file))
		n.does(a.Data().SendFile(overMSRP, "f", file))
		n.does(a.Data().Send(overMSRP, textOf("third")))
		if a.Data().SendFile(overHTTP, "f", file) == nil || a.Data().Send(overMSRP, textOf("fourth")) == nil {
			t.Error("a fourth transmission has begun")
		}
		n.does(a.Data().SendFile(dataTo(b), "f", file))
		n.Loop.RunFor(10 * time.Second)
	}
	if got := len(b.Data().Inbox()); got != 8 {
		t.Errorf("user B has %d items, want 8; told %s", got, b.Told(0))
	}
}

func TestAbortedTransferLeavesNothing(t *testing.T) {
	for _, overMSRP := range []bool{false, true} {
		n := newNetwork(t, withData)
		a, b := n.register("A"), n.register("B")
		to := dataTo(b)
		to.MediaPlane = overMSRP
		n.does(a.Data().SendFile(to, "f", fileOf(make([]byte, 5_000_000))))
		if !n.Loop.RunUntil(func() bool { _, octets := n.Server.StoredFiles(); return octets > 100_000 }, time.Minute) {
			t.Fatal("the transfer has not begun")
		}
		a.SwitchOff()
		n.Loop.RunFor(3 * time.Minute)
		if n.storeIsEmpty(); len(b.Data().Inbox()) != 0 {
			t.Errorf("user B was told %s", b.Told(0))
		}
	}
}

func TestFileBrokenOffOnItsLastHopLeavesNothing(t *testing.T) {
	n := newNetwork(t, withData)
	a, b := n.register("A"), n.register("B")
	to := dataTo(b)
	to.MediaPlane = true
	n.does(a.Data().SendFile(to, "f", fileOf(make([]byte, 600_000))))
	if !n.Loop.RunUntil(func() bool { return len(b.Data().Inbox()) > 0 }, time.Minute) {
		t.Fatal("the file has not begun to arrive")
	}
	n.does(b.Data().HangUp())
	n.expect(b, ue.FileNotReceived)
	if n.storeIsEmpty(); len(b.Data().Inbox()) != 0 {
		t.Error("the inbox still has the file")
	}
}

func TestUploadThatGoesToNobodyIsDeleted(t *testing.T) {
	n := newNetwork(t, withData)
	a, b := n.register("A"), n.register("B")
	n.does(a.Data().SendFile(dataTo(n.User("C")), "lost", fileOf([]byte("four"))))
	n.dataIsRefused(a, "480")
	n.does(a.Data().SendFile(dataTo(b), "kept", fileOf(nil)))
	n.Loop.RunFor(3 * time.Minute)
	if files, octets := n.Server.StoredFiles(); files != 1 || octets != 0 {
		t.Errorf("the store holds %d files of %d octets, want only the empty one", files, octets)
	}
}

func TestOneUserCannotFillTheStore(t *testing.T) {
	for _, room := range []config.MCData{{StoreFiles: 4, StoreSize: 1e6}, {StoreFiles: 100, StoreSize: 4000}} {
		n := newNetwork(t, withData, func(cfg *config.Config) {
			cfg.MCData.StoreFiles, cfg.MCData.StoreSize = room.StoreFiles, room.StoreSize
		})
		a, b := n.register("A"), n.register("B")
		file := fileOf(make([]byte, 1000))
		for range 2 {
			n.does(a.Data().SendFile(dataTo(b), "f", file))
			n.expect(b, ue.FileReceived)
		}
		n.does(a.Data().SendFile(dataTo(b), "f", file))
		n.dataIsRefused(a, "507")
		n.does(b.Data().SendFile(dataTo(a), "f", file))
		n.expect(a, ue.FileReceived)
	}
}

func TestOnlyRecipientsDownload(t *testing.T) {
	n := newNetwork(t, withData, func(cfg *config.Config) {
		cfg.Users[1].DataClient.AskFirst, cfg.MCData.FileAvailability = true, time.Minute
	})
	tokens := map[string]string{}
	for _, name := range []string{"A", "B", "C"} {
		n.faults[name] = fault.Hooks{HTTP: func(request []byte) []byte {
			tokens[name] = string(regexp.MustCompile(`Bearer \S+`).Find(request))
			return request
		}}
	}
	a, b, _ := n.register("A"), n.register("B"), n.register("C")
	n.does(a.Data().SendFile(dataTo(b), "f", fileOf([]byte("secret"))))
	n.expect(b, ue.FileOffered)
	for _, answer := range []mcdata.Disposition{mcdata.Deferred, mcdata.Rejected} {
		n.does(b.Data().AnswerFile(answer))
		n.expect(a, ue.DataDisposition)
	}
	if got, id := dispositions(a), b.Config.IDs.MCData; !slices.Equal(got, []string{id + " deferred", id + " rejected"}) || b.Data().Inbox()[0].Open() != nil {
		t.Errorf("the sender is told %q", got)
	}

	node := n.Bus.Node("browser")
	stack := ipstack.NewHost(node, netip.MustParseAddr("198.51.100.77"))
	stack.DNS = n.Config.Addresses.DNS
	client := httpstack.NewClient(node, stack, n.Credentials.ClientTLS())
	status := func(user, method, location string) (status int) {
		request, _ := http.NewRequestWithContext(t.Context(), method, location, nil)
		request.Header.Set("Authorization", tokens[user])
		n.Loop.Go(func(task *clock.Task) {
			n.does(client.Stream(task, request, func(r *http.Response) error { status = r.StatusCode; return nil }))
		})
		n.Loop.RunFor(time.Second)
		return status
	}
	folder := n.Config.ContentServerURI(a.Config)
	file := folder + "/file-location-1"
	for _, c := range []struct {
		user, method, location string
		want                   int
	}{
		{"B", "GET", file, 200}, {"C", "GET", file, 403}, {"nobody", "GET", file, 401}, {"B", "DELETE", file, 405},
		{"B", "GET", folder + "/../files/file-location-1", 404}, {"B", "GET", folder + "/%2e%2e%2f", 404}, {"B", "POST", folder, 403},
	} {
		if got := status(c.user, c.method, c.location); got != c.want {
			t.Errorf("%+v gets %d", c, got)
		}
	}
	n.Loop.RunFor(time.Minute)
	if n.storeIsEmpty(); status("B", "GET", file) != http.StatusNotFound {
		t.Error("the file outlasts its availability")
	}
}

func TestDeclinedSessionsLeaveThePreEstablishedOneUsable(t *testing.T) {
	n := newNetwork(t, withData)
	a, b := n.register("A"), n.register("B")
	to := dataTo(b)
	to.Manual = true
	declines := func(cause string) {
		n.does(a.Data().OpenSession(to))
		n.expect(b, ue.DataInvited)
		n.does(b.Data().HangUp())
		if e := n.expect(a, ue.DataEnded); !strings.Contains(e.Detail, cause) {
			t.Errorf("the caller is told %q, want %q", e.Detail, cause)
		}
	}
	declines(`"110 `)
	n.does(a.Data().PreEstablish())
	n.expect(a, ue.DataSessionReady)
	declines("establish-fail")
	n.does(a.Data().OpenSession(dataTo(b)))
	n.does(a.Data().SendInSession(textOf("early"), 0))
	n.expect(b, ue.DataReceived)
	a.Data().ReleaseSession()
	n.expect(b, ue.DataEnded)
	n.quiet()
}

// BenchmarkFile sends a file from one UE to another, and reports the most memory that the process has held.
func BenchmarkFile(b *testing.B) {
	for _, way := range []string{"HTTP", "MSRP"} {
		for _, size := range []struct {
			name   string
			octets int64
		}{{"10MB", 10e6}, {"100MB", 100e6}} {
			b.Run(way+"/"+size.name, func(b *testing.B) { transferFile(b, size.octets, way == "MSRP") })
		}
	}
}

func transferFile(b *testing.B, size int64, overMSRP bool) {
	var file spool.File
	defer file.Discard()
	want := sha256.New()
	if _, err := io.CopyN(io.MultiWriter(&file, want), rand.NewChaCha8([32]byte{}), size); err != nil {
		b.Fatal(err)
	}
	cfg := config.Default()
	withData(cfg)
	cfg.MC.Data.MaxAutoReceive = int(size)
	creds, _ := sharedCredentials()
	var peak uint64
	var frames int
	watch := func(trace.Frame) {
		if frames++; frames%2000 == 0 {
			var m runtime.MemStats
			runtime.ReadMemStats(&m)
			peak = max(peak, m.Sys-m.HeapReleased)
		}
	}
	l, err := lab.New(cfg, creds, lab.Options{Log: slog.New(slog.DiscardHandler), Unrecorded: true, Prepare: func(on *bus.Bus) { on.Tap(watch) }})
	if err != nil {
		b.Fatal(err)
	}
	defer l.Close()
	n := &network{Lab: l, t: b}
	sender, recipient := n.register("A"), n.register("B")
	to := dataTo(recipient)
	to.MediaPlane = overMSRP
	b.SetBytes(size)
	for b.Loop() {
		n.does(sender.Data().SendFile(to, "large", file.Open()))
		n.expect(recipient, ue.FileReceived)
	}
	got := sha256.New()
	if _, err := io.Copy(got, recipient.Data().Inbox()[0].Open()); err != nil || !bytes.Equal(got.Sum(nil), want.Sum(nil)) {
		b.Fatalf("the file has changed (%v)", err)
	}
	b.ReportMetric(float64(peak)/1e6, "peak-MB")
}
