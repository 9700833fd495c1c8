/* A page that draws nothing itself, and only offers its files. */
"use strict";

start();
