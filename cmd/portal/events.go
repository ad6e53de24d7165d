package main

import (
	"context"
	"net/url"
	"strings"

	"github.com/spf13/cobra"

	"github.com/hip-portal/hip-portal/epcis"
	"github.com/hip-portal/hip-portal/internal/cli"
	"github.com/hip-portal/hip-portal/internal/portal/admin"
)

func eventsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "events [PARAMETER=VALUE]...",
		Short: "List the EPCIS events that match a query",
		Long: `List the EPCIS events that match a query, the newest first unless it has an order.

The parameters are those of GET /epcis/events, without percent-escapes. The values
of a list are separated by |. EPCs are shown as URNs.`,
		Example: `  portal events 'EQ_bizStep=receiving|shipping' --format json
  portal events --query arrivals`,
	}
	d := dataFlags(cmd)
	name := cmd.Flags().String("query", "", "run the query with this `name`, in place of parameters")
	listing := &cli.Listing[epcis.Event]{
		Columns: []string{"time", "epc", "read_point", "biz_location", "biz_step", "disposition"},
		Cells:   eventCells,
	}
	listing.AddFlag(cmd)
	cmd.RunE = d.run(func(cmd *cobra.Command, args []string, service *admin.Service) error {
		q, err := eventQuery(cmd.Context(), service, *name, args)
		if err != nil {
			return err
		}
		asItIs := func(e epcis.Event) epcis.Event { return e }
		return printEach(cmd, listing, service.AllEvents(cmd.Context(), q), asItIs)
	})
	return cmd
}

// eventQuery returns the query with this name or, if that is empty, with these parameters.
func eventQuery(ctx context.Context, service *admin.Service, name string, args []string) (epcis.Query, error) {
	if name != "" && len(args) > 0 {
		return epcis.Query{}, cli.Usagef("give --query or parameters, not both")
	}
	if name != "" {
		return service.EventQuery(ctx, name)
	}
	params := url.Values{}
	for _, arg := range args {
		parameter, value, ok := strings.Cut(arg, "=")
		if !ok {
			return epcis.Query{}, cli.Usagef("%q is not PARAMETER=VALUE, such as EQ_bizStep=receiving", arg)
		}
		if parameter == "perPage" || parameter == "nextPageToken" {
			return epcis.Query{}, cli.Usagef("this command has no pages: for fewer events, " +
				"give orderBy=eventTime and eventCountLimit")
		}
		params.Add(parameter, value)
	}
	return admin.ParseEventQuery(params)
}

func eventCells(e epcis.Event) []string {
	return []string{e.Time, strings.Join(e.EPCs, " "), e.ReadPoint.ID, e.BizLocation.ID, e.BizStep, e.Disposition}
}
