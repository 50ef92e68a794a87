// larder/ is a copy of dist/embedded. With a bundler, import from "larder/embedded".
import { serve } from "./larder/index.js";

serve();
