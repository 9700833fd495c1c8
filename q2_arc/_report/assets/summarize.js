"use strict";

start(
  showMixing,
  showTraces,
  showOccurrenceChecks,
  showAbundanceChecks,
  showVariance,
  showOptions,
  showFoldChanges,
  showEffects,
);
