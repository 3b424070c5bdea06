export const tides = "Spring tides flood the lower slipway";
