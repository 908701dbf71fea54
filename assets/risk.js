// A click on a scenario opens it in What if, farm by farm and under its cap.
"use strict";

dash_clientside.risk = {
  // The click is forgotten, so that it can recur.
  openScenario(click, figure) {
    if (!click) return dash_clientside.no_update;
    const { curveNumber, pointNumber } = click.points[0];
    const { meta: cap, customdata: scenarios } = figure.data[curveNumber];
    if (!scenarios) return null;
    setTimeout(() => {
      dispatch.address.go({ view: null, cap, deviation: null, wind: scenarios[pointNumber][2] });
      scrollTo(0, 0);
    });
    return null;
  },
};
