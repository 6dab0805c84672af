package mcserver

import (
	"net/http"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/mcdoc"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

func withoutC(cfg *config.Config) { cfg.Groups[0].Members = []string{"A", "B"} }

func TestNotifiedDocumentsCanBeFetched(t *testing.T) {
	r := newRig(t, nil)
	a := r.client("A")
	id := a.user.IDs.MCPTT
	w := a.watch("sip:"+r.cfg.Names.CMS,
		mcdoc.UEConfigFolder(mcptt, id, ""), mcdoc.UserProfileFolder(mcptt, id), mcdoc.ServiceConfigSelector(mcptt))
	if len(w.diffs) != 1 || len(w.diffs[0].Documents) != 3 {
		t.Fatalf("notified %+v", w.diffs)
	}
	for _, doc := range w.diffs[0].Documents {
		path, header := r.cfg.MC.CMSRootPath+"/"+doc.Selector, a.bearer()
		resp := r.fetch(http.MethodGet, path, header)
		if resp.Status != http.StatusOK || resp.Header.Get("ETag") != `"`+doc.NewETag+`"` {
			t.Errorf("%s: status %d, header %v, notified tag %s", path, resp.Status, resp.Header, doc.NewETag)
		}
		header.Set("If-None-Match", resp.Header.Get("ETag"))
		if resp := r.fetch(http.MethodGet, path, header); resp.Status != http.StatusNotModified {
			t.Errorf("%s: conditional GET got %d", path, resp.Status)
		}
	}
}

func TestXCAPRefusals(t *testing.T) {
	r := newRig(t, withoutC)
	c := r.client("C")
	cms, gms := r.cfg.MC.CMSRootPath+"/", r.cfg.MC.GMSRootPath+"/"
	serviceConfig := cms + mcdoc.ServiceConfigSelector(mcptt).String()
	for _, x := range []struct {
		method, path, token string
		status              int
	}{
		{"GET", serviceConfig, "", 401},
		{"GET", serviceConfig, c.token + "A", 401},
		{"GET", serviceConfig, r.token(c.user, mcptt.GroupScope()), 403},
		{"PUT", serviceConfig, c.token, 405},
		{"GET", cms + mcdoc.UserProfileSelector(mcptt, r.cfg.User("A").IDs.MCPTT, 49).String(), c.token, 403},
		{"GET", cms + mcdoc.UserProfileSelector(mcptt, c.user.IDs.MCPTT, 1).String(), c.token, 404},
		{"GET", cms + mcdoc.UserProfileFolder(mcptt, c.user.IDs.MCPTT).String(), c.token, 404},
		{"GET", gms + mcdoc.GroupSelector(r.groupID()).String(), c.token, 403},
		{"GET", gms + mcdoc.GroupSelector("sip:nobody@x.test").String(), c.token, 404},
		{"GET", cms + "nonsense", c.token, 404},
		{"GET", "/", c.token, 404},
	} {
		if resp := r.fetch(x.method, x.path, http.Header{"Authorization": {"Bearer " + x.token}}); resp.Status != x.status {
			t.Errorf("%s %s got %d, want %d", x.method, x.path, resp.Status, x.status)
		}
	}
}

func TestSubscriptionRefusals(t *testing.T) {
	r := newRig(t, withoutC)
	c, cms, gms := r.client("C"), "sip:"+r.cfg.Names.CMS, r.cfg.Names.GMSURI
	r.expect(c.subscribe(gms, mcdoc.GroupKeysSelector(r.groupID())), sipmsg.StatusForbidden, mcservice.FunctionNotAllowed)
	r.expect(c.subscribe(cms, mcdoc.UserProfileFolder(mcptt, r.cfg.User("A").IDs.MCPTT)), sipmsg.StatusForbidden, mcservice.FunctionNotAllowed)
	r.expect(c.subscribe(cms, mcdoc.GroupKeysSelector(r.groupID())), sipmsg.StatusNotFound, 0)
	r.expect(c.subscribe(gms), sipmsg.StatusBadRequest, 0)
	anonymous := c.subscribe(cms, mcdoc.ServiceConfigSelector(mcptt))
	anonymous.Del("P-Asserted-Identity")
	r.expect(anonymous, sipmsg.StatusForbidden, mcservice.UserUnknown)
}

func TestGroupKeyFollowsTheDocumentOrTheWait(t *testing.T) {
	r := newRig(t, nil)
	a, b := r.client("A"), r.client("B")
	document, keys := mcdoc.GroupSelector(r.groupID()), mcdoc.GroupKeysSelector(r.groupID())
	forA, forB := a.watch(r.cfg.Names.GMSURI, document, keys), b.watch(r.cfg.Names.GMSURI, keys)
	if len(forA.diffs) != 1 || len(forA.diffs[0].GroupKeys) != 0 {
		t.Fatalf("before the GET: %+v", forA.diffs)
	}
	r.fetch(http.MethodGet, r.cfg.MC.GMSRootPath+"/"+document.String(), a.bearer())
	r.node.Loop.RunFor(100 * time.Millisecond)
	if len(forA.diffs) != 2 || len(forB.diffs) != 0 {
		t.Fatalf("after A's GET: %d notifications for A, %d for B", len(forA.diffs), len(forB.diffs))
	}
	r.node.Loop.RunFor(5 * time.Second)
	if len(forA.diffs) != 2 || len(forB.diffs) != 1 {
		t.Fatalf("after the wait: %d notifications for A, %d for B", len(forA.diffs), len(forB.diffs))
	}
	gmk := r.server.services[mcptt].directory.Group(r.groupID()).GMK
	for c, message := range map[*client][]byte{a: forA.diffs[1].GroupKeys[0].GMKs[0].MIKEY, b: forB.diffs[0].GroupKeys[0].GMKs[0].MIKEY} {
		got, err := c.identity.Open(message)
		r.must(err)
		if got.Key.Value != gmk.Value || got.Key.ID != gmk.ID || !got.SentBy(r.cfg.Names.GMS) {
			t.Errorf("%s got %v from %s, want %v", c.user.Name, got.Key, got.From, gmk)
		}
	}
}

func TestSubscriptionOutlastsItsToken(t *testing.T) {
	r := newRig(t, nil)
	w := r.client("A").watch(r.cfg.Names.GMSURI, mcdoc.GroupSelector(r.groupID()))
	r.node.Loop.RunFor(3 * time.Hour)
	if w.ended || len(w.diffs) != 2 {
		t.Fatalf("ended %v after %d notifications", w.ended, len(w.diffs))
	}
	w.Unsubscribe()
	r.node.Loop.RunFor(time.Second)
	if !w.ended {
		t.Error("no last NOTIFY")
	}
	r.expectLogged(false)
}

func TestSubscriptionsAreBounded(t *testing.T) {
	r := newRig(t, nil)
	a := r.client("A")
	var all []*watcher
	for range 33 {
		all = append(all, a.watch(r.cfg.Names.GMSURI, mcdoc.GroupSelector(r.groupID())))
	}
	if !all[0].ended || all[1].ended {
		t.Errorf("ended: oldest %v, next %v", all[0].ended, all[1].ended)
	}
}
