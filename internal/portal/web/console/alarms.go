package console

import (
	"context"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/hip-portal/hip-portal/internal/portal/admin"
	"github.com/hip-portal/hip-portal/transforms"
)

const (
	// fewAlarms is how many of them a page about something else shows.
	fewAlarms = 10
	// lateAfter is the delay from which a page says when an alarm was received.
	lateAfter = time.Minute
)

var alarmHeadlines = map[string]string{"forced": "Forced open", "held_open": "Held open", "tamper": "Tampering"}

type alarmRow struct {
	admin.Alarm
	Headline string
	Late     bool
}

// An alarmTable is the data of the template "alarms".
type alarmTable struct {
	Rows    []alarmRow
	Session session
	// Back is the page that has the table.
	Back string
	// Unacknowledged are the IDs of such rows, as the form takes them. It is empty unless there are several.
	Unacknowledged string
}

func newAlarmTable(r *request, back string, alarms []admin.Alarm) alarmTable {
	table := alarmTable{Session: r.session, Back: back}
	var ids []string
	for _, a := range alarms {
		late := a.Received.Sub(a.Raised) >= lateAfter
		table.Rows = append(table.Rows, alarmRow{a, alarmHeadlines[string(a.Kind)], late})
		if a.Acknowledged.IsZero() {
			ids = append(ids, strconv.FormatInt(a.ID, 10))
		}
	}
	if len(ids) > 1 {
		table.Unacknowledged = strings.Join(ids, " ")
	}
	return table
}

func (c *console) alarms(ctx context.Context, r *request) (page, error) {
	show, door := r.URL.Query().Get("show"), r.URL.Query().Get("door")
	q := admin.AlarmQuery{
		AlarmScope: admin.AlarmScope{Door: door}, Open: show == "open", Unacknowledged: show == "unacknowledged",
	}
	alarms, links, err := paged(r, "/alarms", func(p admin.Paging) (admin.Page[admin.Alarm], error) {
		return c.Admin.Alarms(ctx, q, p)
	})
	here := "/alarms?" + url.Values{"show": {show}, "door": {door}, "from": {r.URL.Query().Get("from")}}.Encode()
	data := struct {
		admin.AlarmQuery
		Alarms alarmTable
		Pager  pager
	}{q, newAlarmTable(r, here, alarms), links}
	return page{template: "alarms", Title: "Alarms", Section: "alarms", Live: here, Data: data}, err
}

// doorAlarms returns the latest alarms of a door.
func (c *console) doorAlarms(ctx context.Context, r *request, door transforms.DoorID) (alarmTable, error) {
	q := admin.AlarmQuery{AlarmScope: admin.AlarmScope{Door: door.String()}}
	latest, err := c.Admin.Alarms(ctx, q, admin.Paging{Size: fewAlarms})
	return newAlarmTable(r, doorPath(door), latest.Items), err
}

// pagesWithAlarms matches the only places that the form may lead back to.
var pagesWithAlarms = regexp.MustCompile(`^/(doors/\w+|alarms\?[\w=&%+.~-]+)?$`)

func (c *console) acknowledgeAlarms(ctx context.Context, r *request) (page, error) {
	ids, err := admin.ParseAlarmIDs(strings.Fields(r.field("ids")))
	if err == nil {
		_, err = c.Admin.AcknowledgeAlarms(ctx, admin.Acknowledgement{IDs: ids})
	}
	if err != nil {
		return again(ctx, r, c.alarms, err)
	}
	back := r.field("back")
	if !pagesWithAlarms.MatchString(back) {
		back = "/alarms"
	}
	if strings.Contains(back, "?") {
		return seeOther(back + "&done=acknowledged"), nil
	}
	return seeOther(back + "?done=acknowledged"), nil
}
